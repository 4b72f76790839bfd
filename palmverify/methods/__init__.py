"""The step rules: how each method updates one block."""
