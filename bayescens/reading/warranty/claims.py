"""A dated list of units, whose failures may have been recorded only within a warranty."""

from dataclasses import replace

import numpy as np

from bayescens.reading.cells.column import Column
from bayescens.reading.options import option
from bayescens.reading.tables.rows import Rows

_USUAL_DAYS = np.array([30, 90, 180, 183, *np.ceil(365.25 * np.array([1, 1.5, 2, 3, 4, 5]))])
# The last so many failures give the rate at which more should have come.
_LAST_FAILURES = 10
_INCREDIBLE_FAILURES = 10.0
# Below this share of the mean rate, failures were dying out anyway.
_FADED = 0.4


def within_warranty(rows: Rows, ends: Column, warranty: float | None, day: float) -> Rows:
    """End the survivors' rows with the warranty, or refuse failures that stop where one would."""
    failed = np.isfinite(rows.upper)
    if warranty is None:
        _refuse_sudden_end(rows, ends, day)
        return rows
    rule = f"that is later than the warranty of {warranty:g}. Correct one of them."
    ends.require(~failed | (rows.upper <= warranty + day), rule)
    ends.grid.notes.append(f"nothing was observed past age {warranty:g}")
    return replace(rows, lower=np.where(failed, rows.lower, np.minimum(rows.lower, warranty)))


def _refuse_sudden_end(rows: Rows, ends: Column, day: float) -> None:
    failures = np.flatnonzero(np.isfinite(rows.upper) & (rows.count > 0))
    if len(failures) <= _LAST_FAILURES:
        return
    last = failures[np.argsort(rows.upper[failures])[-_LAST_FAILURES - 1 :]]
    oldest = rows.upper[last[-1]]
    first = min(rows.upper[last[0]], oldest - day)
    rate = rows.count[last[1:]].sum() / (rows.count @ (rows.ages.clip(first, oldest) - first))
    usual_rate = rows.count[failures].sum() / (rows.count @ rows.ages.clip(max=oldest))
    expected = rate * (rows.count @ (rows.ages - oldest).clip(min=0))
    # A weak fraction dies out slowly, and at any age. Claims stop at once, at a round one.
    usual = _USUAL_DAYS * day
    is_near = (oldest <= usual + day) & (usual - oldest <= (oldest - first) / 2 + day)
    if expected > _INCREDIBLE_FAILURES and is_near.any() and rate > _FADED * usual_rate:
        raise ends.error(
            int(last[-1]),
            f"no unit failed past that age, {oldest:g}, though about {expected:.0f} would be "
            f"expected to. If failures are recorded only within a warranty, give its length as "
            f"{option('warranty')}. If they are recorded at any age, give one that no unit has "
            "outlived.",
        )
