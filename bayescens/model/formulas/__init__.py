"""A regression's formulas: their text, their coefficients and their lots."""
