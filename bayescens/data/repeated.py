"""Telling whether further data are the earlier ones over again."""

import numpy as np
import pandas as pd

from bayescens.data.covariates import Covariates
from bayescens.data.life_data import LifeData
from bayescens.support.arguments import Array
from bayescens.support.errors import DataError

_ROUNDING = 1e-9
# Fewer exact times than this come again too easily by chance.
_FEWEST_TIMES = 3
_MOST_CELLS = 200


def same_ages(ages: Array) -> Array:
    """Number ages in ascending order, alike where they differ only by rounding."""
    distinct, which = np.unique(ages, return_inverse=True)
    is_later = np.diff(distinct) > _ROUNDING * np.abs(distinct[1:])
    return np.append(0, np.cumsum(is_later))[which]


def refuse_repeated(old: LifeData, new: LifeData) -> None:
    """Refuse new data that seem to be the whole record again, perhaps brought up to date."""
    if sign := _same_failures(old, new) or _same_calendar(old, new):
        raise DataError(
            f"The new data hold {sign}, so those units would count twice. If they are the whole "
            "record again, fit them by themselves: bc.fit(data, fit.family, fit.priors). If they "
            "are other units, join them: bc.fit(bc.concat([fit.data, data]), fit.family, "
            "fit.priors)."
        )


def _same_failures(old: LifeData, new: LifeData) -> str:
    if not old.n_failures:
        return ""
    rows = [np.flatnonzero(np.isfinite(data.upper)) for data in (old, new)]
    ends = {name: (getattr(old, name), getattr(new, name)) for name in ("lower", "upper")}
    before, after = _tallies(old, new, rows, ends)
    is_held = after[before > 0] >= before[before > 0]
    is_same = (after == before)[before > 0]
    is_exact = (old.lower == old.upper)[rows[0]].all()
    if is_same.all() and old.n_units == new.n_units:
        return f"each of the {old.n_failures:,} failures that were fitted, and as many units"
    if len(is_same) >= _FEWEST_TIMES and (is_same.all() or (is_exact and is_held.all())):
        return f"each of the {old.n_failures:,} failures that were fitted"
    # Times that never tie within a sample do not tie between two samples either.
    is_untied = is_exact and max(before.max(), after.max()) == 1
    fewest = 1 if _has_three_digits(old.lower[rows[0]]) and len(rows[1]) < 30 else _FEWEST_TIMES
    if is_untied and is_held.sum() >= max(fewest, (len(is_held) + 1) / 2):
        return f"{is_held.sum():,} of the {old.n_failures:,} failure times that were fitted"
    return ""


def _has_three_digits(times: Array) -> bool:
    """Tell whether the first few times are all written more finely than to two digits."""
    return all(float(f"{time:.2g}") != time for time in times[:_FEWEST_TIMES].tolist())


def _same_calendar(old: LifeData, new: LifeData) -> str:
    if old._ages_now is None or new._ages_now is None or new.left_truncation.any():
        return ""
    starts = [ages.max() - ages + 1 for ages in (old._ages_now, new._ages_now)]
    if np.isnan(np.concatenate(starts)).any():
        return ""
    return _same_shipments(old, new, starts) or _same_returns(old, new, starts)


def _same_shipments(old: LifeData, new: LifeData, starts: list[Array]) -> str:
    """Compare the units that went into service at each time since the first of them did."""
    rows = [np.arange(len(data.count)) for data in (old, new)]
    before, after = _tallies(old, new, rows, {"lower": (starts[0], starts[1])})
    if (shipments := np.count_nonzero(before)) > 1 and (after == before)[before > 0].all():
        return f"each of the {shipments:,} shipments that were fitted, with as many units"
    return ""


def _same_returns(old: LifeData, new: LifeData, starts: list[Array]) -> str:
    """Slide one calendar along the other, to where shipments of one size have the same returns."""
    sample = np.repeat([0, 1], [len(old.count), len(new.count)])
    lower, upper = (np.append(getattr(old, x), getattr(new, x)) for x in ("lower", "upper"))
    failed = np.isfinite(upper)
    rows = pd.DataFrame(
        {
            "sample": sample,
            "level": Covariates.joined([old._conditions, new._conditions]).distinct()[1],
            "start": np.round(np.concatenate(starts) / lower.max(initial=1e-300), 9),
            "lower": same_ages(lower),
            "upper": same_ages(np.where(failed, upper, 0)),
            "count": np.append(old.count, new.count),
        }
    )
    rows["shipped"] = rows.groupby(["sample", "level", "start"])["count"].transform("sum")
    cells = rows[failed].groupby(list(rows.columns.drop("count")), as_index=False).sum()
    before, after = (cells[cells["sample"] == j] for j in (0, 1))
    before = before.iloc[:: len(before) // _MOST_CELLS + 1]
    alike = before.merge(after, on=["level", "shipped", "lower", "upper", "count"])
    shifts = (alike["start_x"] - alike["start_y"]).round(7).value_counts()
    own = rows["start"][sample == 1]
    for shift, matches in shifts[shifts >= _FEWEST_TIMES].head().items():
        shared = (before["start"] - shift).between(own.min() - 1e-6, own.max() + 1e-6)
        if 2 * matches > shared.sum():
            return "shipments that were fitted, with the same returns"
    return ""


def _tallies(
    old: LifeData, new: LifeData, rows: list[Array], ages: dict[str, tuple[Array, Array]]
) -> tuple[Array, Array]:
    """Count each sample's units in these rows, by these ages and by their covariates."""
    first, second = rows
    own = {name: same_ages(np.append(x[first], y[second])) for name, (x, y) in ages.items()}
    conditions = Covariates.joined([old._conditions.take(first), new._conditions.take(second)])
    kinds, key = (Covariates(own, conditions.rows) | conditions).distinct()
    return (
        np.bincount(key[: len(first)], old.count[first], kinds.rows),
        np.bincount(key[len(first) :], new.count[second], kinds.rows),
    )
