"""Bayes estimates without a Markov chain, as papers compute them."""
