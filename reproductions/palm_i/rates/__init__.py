"""The asymptotic rates of Hu and Liu's §5, measured on problems of known Łojasiewicz exponent."""
