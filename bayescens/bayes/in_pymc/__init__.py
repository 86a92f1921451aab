"""The same posterior as a plain PyMC model."""
