"""What follows from the units at risk in each cell: the log-rank test, and each cause's share."""

import numpy as np
from scipy.special import ndtri, xlogy
from scipy.stats import chi2

from bayescens.classical.nonparametric.at_risk import effective_units
from bayescens.classical.nonparametric.curve import Curve
from bayescens.results.tails import Tails
from bayescens.support.arguments import Array
from bayescens.support.errors import EstimationError


def log_rank(curve: Curve, group: Array) -> tuple[Array, float, int, float]:
    """Give each group's failures beyond those expected, the statistic, its df and its p-value."""
    groups = group == np.arange(group.max() + 1)[:, None]
    excess, covariance = (_by_counts if curve.cells.is_ordered else _by_scores)(curve, groups)
    df = int(np.linalg.matrix_rank(covariance, 1e-9 * covariance.max(), hermitian=True))
    if not df:
        raise EstimationError(
            "No failure came while two groups were on test, so none compares them."
        )
    statistic = float(excess @ np.linalg.pinv(covariance, 1e-9, hermitian=True) @ excess)
    return excess, statistic, df, float(chi2.sf(statistic, df))


def _by_counts(curve: Curve, groups: Array) -> tuple[Array, Array]:
    failing = np.array([curve.cells.failing(rows) for rows in groups])
    at_risk = failing + [curve.cells.outlasting(rows) for rows in groups]
    failures, units = failing.sum(axis=0), at_risk.sum(axis=0).clip(min=1)
    shares = at_risk / units
    spread = failures * (units - failures) / np.maximum(units - 1, 1)
    covariance = np.diag(shares @ spread) - (shares * spread) @ shares.T
    return failing.sum(axis=1) - shares @ failures, covariance


def _by_scores(curve: Curve, groups: Array) -> tuple[Array, Array]:
    """Take Peto's scores for ranges, with their variance over all dealings of units to groups."""
    cells = curve.cells
    if cells.entry.any() or (cells.ceiling < len(cells)).any():
        raise EstimationError(
            "There is no log-rank test for overlapping ranges with truncation. Use "
            "bc.likelihood_ratio_tests with a bc.Regression."
        )
    before, after = curve.reliability[cells.first], curve.reliability[cells.stop]
    scores = (xlogy(before, before) - xlogy(after, after)) / (before - after)
    sizes, units = groups @ cells.count, cells.count.sum()
    spread = cells.count @ scores**2 / (units - 1)
    return groups @ (cells.count * scores), spread * (
        np.diag(sizes) - np.outer(sizes, sizes) / units
    )


def incidence(curve: Curve, rows: Array, time: float, tails: Tails) -> tuple[float, ...]:
    """Give the least and the most that has failed of these rows' cause, and then the two bounds."""
    cells, times = curve.cells, np.array([time])
    (before,), (after,) = curve.places(times)
    is_beyond = after > before and np.isinf(cells.right[before])
    (stretch,) = curve.stretches(cells.left[[before]] if is_beyond else times)
    units = effective_units(cells, curve.reliability)[stretch]
    least, lower, _ = _aalen_johansen(curve, rows, before, units, tails)
    if is_beyond:  # this cause may take all that the others have not
        mirrored = Tails(1 - tails.upper, 1 - tails.lower)
        _, others, _ = _aalen_johansen(curve, ~rows, before, units, mirrored)
        return least, min(least + curve.reliability[before], 1), lower, 1 - others
    most, _, upper = _aalen_johansen(curve, rows, after, units, tails)
    return least, most, lower, upper


def _aalen_johansen(
    curve: Curve, rows: Array, place: int, units: float, tails: Tails
) -> tuple[float, float, float]:
    """Give the share with its log-log bounds. At 0 and 1 they are binomial, for so many units."""
    cells = curve.cells
    own, failing = cells.failing(rows)[:place], cells.failing()[:place]
    at_risk = np.maximum(failing + cells.outlasting()[:place], 1)
    before = curve.reliability[:place]
    so_far = np.cumsum(before * own / at_risk)
    total = min(float(so_far[-1]), 1.0) if place else 0.0
    kept_below, kept_above = np.array([tails.lower, 1 - tails.upper]) ** (1 / max(units, 1e-300))
    binomial = total * kept_below, 1 - (1 - total) * kept_above
    if not total or total > 1 - 1e-12:
        return total, *binomial
    later = total - so_far
    variance = (
        later**2 * failing / at_risk / np.maximum(at_risk - failing, 1)
        + before**2 * own * (at_risk - own) / at_risk**3
        - 2 * later * before * own / at_risk**2
    ).sum()
    spread = np.sqrt(max(variance, 0)) / (total * -np.log(total))
    lower, upper = total ** np.exp(-ndtri(tails) * spread)
    if left := curve.reliability[place]:  # the variance overlooks what few units let pass unseen
        upper = max(upper, total + left * (1 - kept_above ** (1 / left)))
    else:  # and that the last units might have lived
        lower, upper = min(lower, binomial[0]), max(upper, binomial[1])
    return total, float(lower), float(upper)
