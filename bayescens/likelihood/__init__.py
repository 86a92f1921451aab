"""The likelihood graph, its PyMC distribution, and its compiled, batched forms."""
