"""Priors, the posterior, and what follows from it."""
