"""Lifetime laws as PyTensor expressions, one file for each."""
