"""The data sets of the TITAN experiments: what they are, where they are, and what stands in for them."""
