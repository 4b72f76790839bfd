"""What NMF and completion share: products with the data matrix, and the constants of a fit by factors."""
