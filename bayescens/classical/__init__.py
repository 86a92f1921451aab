"""Inference without a prior: the four estimators, intervals, regions and goodness of fit."""
