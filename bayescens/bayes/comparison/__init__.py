"""Several fits of the same data, side by side or mixed."""
