"""Where a warranty table stops observing: at the end of the warranty, if that comes first."""

import numpy as np

from bayescens.reading.warranty.returns import Ages, Returns
from bayescens.support.arguments import Array

# The smallest blank corner that spans two shipments. A single cell is as likely a 0.
_LEAST_BAND = 3
# Where the age before it gives so many returns, a blank corner is seldom one of zeros.
_DOUBTFUL_RETURNS = 3.0
_INCREDIBLE_RETURNS = 10.0


def observed_ages(returns: Returns, ages: Ages, warranty: float | None) -> Array:
    """Give the age up to which each shipment was observed, or refuse blanks that may hide that."""
    observed = ages.reached
    if warranty is not None:
        if (is_late := (returns.counts > 0) & (ages.lower >= warranty)).any():
            rule = f"that is later than the warranty of {warranty:g}. Correct one of them."
            raise returns.error(is_late, rule)
        if (is_cut := (ages.lower < warranty) & (warranty < ages.upper)).any():
            raise returns.error(
                is_cut,
                f"the warranty of {warranty:g} ends within that column's ages. Give it in the unit "
                "of the headers, as the end of a column.",
            )
        observed = np.minimum(observed, warranty)
    inside = (ages.upper > 0) & (ages.upper <= observed[:, None]) & (returns.shipped > 0)[:, None]
    levels = returns.levels if np.bincount(returns.levels).min() > 1 else 0 * returns.levels
    for level in range(levels.max() + 1):
        _refuse_blank_band(returns, ages, inside & (levels == level)[:, None], warranty)
    return observed


def _refuse_blank_band(returns: Returns, ages: Ages, inside: Array, warranty: float | None) -> None:
    written = inside & returns.is_written
    oldest = ages.upper[written].max(initial=0)
    band = inside & (ages.upper > oldest)
    if not (oldest and band.any()):
        return
    units = np.broadcast_to(returns.shipped[:, None], band.shape)
    at_oldest = inside & (ages.upper == oldest)
    expected = returns.counts[at_oldest].sum() / units[at_oldest].sum() * units[band].sum()
    ends = f"every cell past age {oldest:g} is empty. If the warranty ends there, give "
    ends += f"warranty={oldest:g} (--warranty {oldest:g})"
    if returns.levels.any():
        ends += ", and read levels with other warranties apart"
    is_all_written = (written == (inside & ~band)).all()
    writes_zeros = is_all_written and (returns.counts[written] == 0).any()
    if writes_zeros or expected > _INCREDIBLE_RETURNS:
        raise returns.error(band, f"{ends}. If there were no returns, write 0.")
    is_doubtful = is_all_written or band.sum() >= _LEAST_BAND or expected > _DOUBTFUL_RETURNS
    if is_doubtful and warranty is None:
        rule = f"{ends}. If there were no returns, write 0, or give the longer warranty."
        raise returns.error(band, rule)
