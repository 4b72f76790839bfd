"""The text, plots and pages of a finished audit."""
