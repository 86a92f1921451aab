"""Numerical methods and special functions, which know no lifetime law."""
