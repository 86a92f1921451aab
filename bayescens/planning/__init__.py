"""Choosing a scheme before the test is run."""
