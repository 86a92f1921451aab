"""Monte Carlo studies of the estimators."""
