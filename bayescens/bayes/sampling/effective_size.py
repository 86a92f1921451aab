"""The effective size of chains, by Geyer's initial monotone sequence, as Stan and ArviZ find it.

ArviZ's own silences every warning while it runs, and from threads may leave them so for good.
"""

import numpy as np
from scipy import fft

from bayescens.support.arguments import Array


def halves(chains: Array) -> Array:
    """Split each chain in two, so that a drift shows as a difference between chains."""
    half = chains.shape[1] // 2
    return np.vstack([chains[:, :half], chains[:, -half:]])


def effective_size(chains: Array) -> float:
    """Give it for the mean of draws with the axes (chain, draw)."""
    if chains.shape[1] < 4 or not np.isfinite(chains).all():
        return np.nan
    if np.ptp(chains) < np.finfo(float).resolution:
        return float(chains.size)
    correlation = _autocorrelation(chains)
    lags = 2 * ((len(correlation) - 1) // 2)
    pairs = correlation[:lags].reshape(-1, 2).sum(axis=1)
    last = np.append(np.flatnonzero(pairs <= 0), len(pairs) - 1)[0]
    # The first lag of the pair that ends the sum still counts, which helps antithetic chains.
    rest = correlation[2 * last] if pairs[last] >= 0 else max(correlation[2 * last], 0)
    time = 2 * np.minimum.accumulate(pairs[:last]).sum() - 1 + rest
    return float(chains.size / np.maximum(time, 1 / np.log10(chains.size)))


def _autocorrelation(chains: Array) -> Array:
    """Give it at each lag, with the variance between the chains as a part of the whole."""
    length = chains.shape[1]
    means = chains.mean(axis=1)
    padded = fft.next_fast_len(2 * length)
    power = np.abs(fft.rfft(chains - means[:, None], padded)) ** 2
    covariance = fft.irfft(power.mean(axis=0), padded)[:length] / length
    within = covariance[0] * length / (length - 1)
    whole = covariance[0] + (means.var(ddof=1) if len(chains) > 1 else 0)
    return np.append(1, 1 - (within - covariance[1:]) / whole)
