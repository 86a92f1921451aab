"""The posterior's density, its modes and its far tails."""
