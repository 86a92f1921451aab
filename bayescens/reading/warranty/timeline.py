"""A warranty table's headers and labels, as periods of one kind."""

import calendar
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayescens.data import units
from bayescens.reading.warranty.periods import STYLES, LabelledPeriod, Style, period_of
from bayescens.reading.warranty.returns import Returns
from bayescens.support.arguments import Array
from bayescens.support.errors import DataError

UNITS = {
    "day": units.DAYS,
    "week": units.WEEKS,
    "month": units.MONTHS,
    "quarter": units.QUARTERS,
    "half": units.HALF_YEARS,
    "year": units.YEARS,
}
_IN_MONTHS = {"month": 1, "quarter": 3, "half": 6, "year": 12}
_NAMES_A_PERIOD = re.compile(r"month|period|week|quarter|monat|mois")
# The last working days of two months are at least this far apart.
_SHORTEST_MONTH = 25
# A table seldom spans this many times the periods that it names.
_SPARSE = 3


class Timeline(NamedTuple):
    """The periods of the columns, and what is known of the shipments'."""

    columns: list[LabelledPeriod]
    shipments: list[LabelledPeriod] | None
    """Of the same kind as the columns."""
    labels: list[LabelledPeriod] | None
    """As they were written."""
    unit: units.Unit | None


def timeline_of(returns: Returns, dayfirst: bool) -> Timeline:
    """Read the headers and the labels."""
    style = _style_of(returns, dayfirst)
    headers = [period_of(column.name, style, dayfirst) for column in returns.columns]
    columns = _completed(headers)
    if columns is None and any(headers):
        kind = _usual_kind(headers)
        known = next(j for j, x in enumerate(headers) if x and x.kind == kind)
        odd = next(j for j, x in enumerate(headers) if not x or x.kind != kind)
        raise DataError(
            f"{returns.columns[0].grid.name}: {returns.columns[odd]} does not name a period as "
            f"{returns.columns[known]} does. Write them alike, or if it holds no returns, set it "
            "aside with ignore= (--ignore)."
        )
    columns = _coarse(columns or [LabelledPeriod("number", j + 1) for j in range(len(headers))])
    _require_distinct(returns, columns)
    labels = _labels(returns, style, dayfirst)
    if not any(headers) and labels is None:
        labels = _among_the_headers(returns)
    if columns[0].kind == "age":
        return Timeline(columns, None, labels, columns[0].unit)
    if columns[0].kind == "number":
        columns = _with_cycle(columns, [*columns, *(labels or ())])
    shipments = labels and _like(columns, labels, returns)
    return Timeline(columns, shipments, labels, UNITS.get(columns[0].kind, columns[0].unit))


def _style_of(returns: Returns, dayfirst: bool) -> Style:
    """Keep the usual style if it fits. If not, take that whose periods lie closest together."""
    texts = ([column.name for column in returns.columns], list(dict.fromkeys(returns.labels)))
    usual = [period_of(text) for text in texts[0]]
    # Ranges of age start at 0 or 1, and "23-11" is none.
    is_worded = any(re.search(r"[a-zA-Z]|^[01]\D", text) for text in texts[0])
    are_ages = is_worded and all(x and x.kind == "age" for x in usual)
    are_counted = all(x and x.kind == "number" and x.number < 1000 for x in usual)
    if are_counted or (are_ages and len(set(usual)) == len(usual)):
        texts = (texts[1], [])
    says_weeks = returns.label is not None and bool(re.search("week|kw", returns.label.phrase))

    def misfit(style: Style) -> _Misfit:
        periods = ([period_of(text, style, dayfirst) for text in some] for some in texts)
        return _misfit(*periods)._replace(is_unexpected=says_weeks and style.part != "week")

    first = misfit(STYLES[0])
    is_dense = first.span <= _SPARSE * len(texts[0] + texts[1]) and not first.has_odd_step
    if is_dense and not (first.unknown or first.is_undated or first.is_unexpected):
        return STYLES[0]
    return min(STYLES, key=misfit)


class _Misfit(NamedTuple):
    """How badly a style suits a table, in the order of what matters."""

    unknown: int
    span: float = np.inf
    has_odd_step: bool = True
    is_unexpected: bool = False
    is_undated: bool = True


def _misfit(headers: list[LabelledPeriod | None], labels: list[LabelledPeriod | None]) -> _Misfit:
    if not any(headers):
        return _Misfit(len(headers) + len(labels))
    kind = _usual_kind(headers)
    own = _coarse(_written_alike([x for x in headers if x and x.kind == kind]))
    others = _written_alike(list(filter(None, labels)))
    shipments = list(filter(None, (_as_kind(label, own[0].kind) for label in others)))
    distinct = len(own) if own[0].cycle else len(set(own))
    alike = [*own, *shipments]
    numbers = min((x for _, x in readings(alike, np.zeros(len(alike), int))), key=np.ptp)
    step = max(int(np.gcd.reduce((numbers - numbers.min()).astype(int))), 1)
    unknown = len(headers) - distinct + (len(labels) - len(shipments)) * bool(shipments)
    unknown += len(labels) * (not shipments and any(x.kind in UNITS for x in others))
    is_odd = step not in ((1, 7) if own[0].kind == "day" else (1, 3, 6, 12))
    return _Misfit(unknown, np.ptp(numbers) / step, is_odd, is_undated=kind not in UNITS)


def _written_alike(periods: list[LabelledPeriod]) -> list[LabelledPeriod]:
    """Give those with a year, or those without, whichever are more."""
    cyclic = [period for period in periods if period.cycle]
    return cyclic if 2 * len(cyclic) > len(periods) else [x for x in periods if not x.cycle]


def _among_the_headers(returns: Returns) -> list[LabelledPeriod] | None:
    """Place labels of no known form by the headers that they equal. The first may be older."""
    places = {column.name.casefold(): j + 1 for j, column in enumerate(returns.columns)}
    names = [text.casefold() for text in returns.labels]
    if not places.keys() & set(names) or set(names) - places.keys() - {names[0]}:
        return None
    return [LabelledPeriod("number", places.get(name, 0)) for name in names]


def _usual_kind(periods: list[LabelledPeriod | None]) -> str:
    kinds = [period.kind for period in periods if period]
    return max(dict.fromkeys(kinds), key=kinds.count)


def _completed(periods: list[LabelledPeriod | None]) -> list[LabelledPeriod] | None:
    """Fill in a label that is not known, where those around it follow each other."""
    if not any(periods):
        return None
    kind = _usual_kind(periods)
    known = {j: period for j, period in enumerate(periods) if period and period.kind == kind}
    if len(known) == len(periods):
        return list(known.values())
    place, first = next(iter(known.items()))
    numbers = first.number + np.arange(len(periods)) - place
    filled = [first._replace(number=x % first.cycle if first.cycle else x) for x in numbers]
    is_in_turn = all(period.number == filled[j].number for j, period in known.items())
    return filled if is_in_turn and 2 * len(known) >= len(periods) else None


def _labels(returns: Returns, style: Style, dayfirst: bool) -> list[LabelledPeriod] | None:
    found = {text: period_of(text, style, dayfirst) for text in dict.fromkeys(returns.labels)}
    periods = [found[text] for text in returns.labels]
    dated = [period for period in periods if period and period.kind in UNITS]
    if {period.kind for period in dated} == {"day", "month"}:
        periods = [period and _as_kind(period, "month") for period in periods]
    labels = _completed(periods)
    if labels is None and returns.label and 2 * len(dated) > len(periods):
        kind = _usual_kind(periods)
        odd = next(j for j, x in enumerate(periods) if not x or x.kind != kind)
        rule = "the other shipments have dates. Write this one's in the same way."
        raise returns.label.error(odd, rule)
    return None if labels is None or labels[0].kind == "age" else labels


def _coarse(periods: list[LabelledPeriod]) -> list[LabelledPeriod]:
    """Dates that stand for months become those months."""
    if periods[0].kind != "day":
        return periods
    days = [period.date for period in periods]
    gaps = np.diff(np.unique([period.number for period in periods]))
    if cycle := periods[0].cycle:  # the longest gap is the rest of the year
        gaps = np.sort(np.append(gaps, cycle - gaps.sum()))[:-1]
    is_last = all(x.day == calendar.monthrange(x.year, x.month)[1] for x in days)
    is_regular = is_last or len({day.day for day in days}) == 1
    is_sparse = (gaps >= _SHORTEST_MONTH).all() and (gaps % 7).any()
    months = [_as_kind(period, "month") for period in periods]
    is_one_a_month = len(set(months)) == len(set(periods))
    return list(filter(None, months)) if is_one_a_month and (is_regular or is_sparse) else periods


def _as_kind(period: LabelledPeriod, kind: str) -> LabelledPeriod | None:
    """Give the longer period in which one lies."""
    if period.kind == kind:
        return period
    if period.kind == "day":
        if kind == "week":
            return LabelledPeriod(kind, (period.number - 1) // 7)
        month = period.date.month - 1
        period = (
            LabelledPeriod("month", month, 12)
            if period.cycle
            else LabelledPeriod("month", 12 * period.date.year + month)
        )
    if period.kind not in _IN_MONTHS or kind not in _IN_MONTHS:
        return None
    factor, rest = divmod(_IN_MONTHS[kind], _IN_MONTHS[period.kind])
    if rest or (period.cycle and kind == "year"):
        return None
    return LabelledPeriod(kind, period.number // factor, period.cycle // factor)


def _with_cycle(
    periods: list[LabelledPeriod], all_periods: list[LabelledPeriod]
) -> list[LabelledPeriod]:
    """Numbers up to 12 may be months, and up to 53 weeks, which start again each year."""
    numbers = [period.number for period in all_periods if period.kind == "number"]
    cycle = 12 if max(numbers) <= 12 else max(52, int(max(numbers))) if max(numbers) <= 53 else 0
    return [period._replace(cycle=cycle) for period in periods]


def _like(
    columns: list[LabelledPeriod], labels: list[LabelledPeriod], returns: Returns
) -> list[LabelledPeriod] | None:
    """Give the shipments' periods in the columns' calendar, if the two share one."""
    kind = columns[0].kind
    if labels[0].kind == "number":
        assert returns.label is not None
        is_named = bool(_NAMES_A_PERIOD.search(f"{returns.label.phrase} {labels[0].words}"))
        numbers = [label.number for label in labels]
        if kind == "month" and is_named and 1 <= min(numbers) <= max(numbers) <= 12:
            return [LabelledPeriod(kind, number - 1, 12) for number in numbers]
        is_alike = labels[0].words in ("", columns[0].words)
        is_shared = not {column.number for column in columns}.isdisjoint(numbers)
        if kind == "number" and is_alike and (is_shared or (is_named and columns[0].number > 1)):
            return [label._replace(cycle=columns[0].cycle) for label in labels]
        return None
    shipments = [_as_kind(label, kind) for label in labels]
    if None in shipments and kind != "number":
        assert returns.label is not None
        raise returns.label.error(
            0,
            f"the returns are by {kind}, as in {returns.columns[0]}. Label each shipment with "
            f"its {kind}.",
        )
    return None if None in shipments else list(filter(None, shipments))


def _require_distinct(returns: Returns, periods: list[LabelledPeriod]) -> None:
    """A name without a year may come again, but not at once."""
    places: dict[LabelledPeriod, int] = {}
    for j, period in enumerate(periods):
        before = places.get(period)
        may_recur = period.cycle or period.kind == "number"
        if before is not None and (before == j - 1 or not may_recur):
            raise DataError(
                f"{returns.columns[0].grid.name}: {returns.columns[before]} and "
                f"{returns.columns[j]} are the same period. Add them up in one column."
            )
        places[period] = j


def in_turn(levels: Array) -> Array:
    """Number the rows within each level."""
    return pd.Series(levels).groupby(levels).cumcount().to_numpy()


def readings(
    periods: list[LabelledPeriod], levels: Array | None = None
) -> Iterator[tuple[int, Array]]:
    """Give the ways to place periods on one line, each with a rank: the plainest is the lowest."""
    numbers = np.array([period.number for period in periods])
    if not (cycle := max(period.cycle for period in periods)):
        yield 0, numbers
        return
    numbers = numbers % cycle
    groups = [np.zeros(len(numbers), dtype=int)]
    groups += [levels] if levels is not None and levels.any() else []
    for rank, sign in enumerate((1, -1)):
        for j, group in enumerate(groups):
            steps = (sign * pd.Series(numbers).groupby(group).diff()) % cycle
            # Each level starts within a year of the first row.
            starts = pd.Series(
                numbers[0] + (numbers - numbers[0] + cycle // 2) % cycle - cycle // 2
            )
            yield 2 * rank + j, (sign * steps).fillna(starts).groupby(group).cumsum().to_numpy()
    if levels is not None or len(set(numbers)) == len(numbers):
        for first in np.unique(numbers):
            yield 4, first + (numbers - first) % cycle


def offsets(returns: Returns, timeline: Timeline, unit: units.Unit | None) -> list[Array]:
    """Give the ways to count dated shipments from the first, in periods as long as `unit`.

    With no unit, the periods are as long as the usual time between shipments.
    """
    if timeline.labels is None or timeline.labels[0].kind not in UNITS:
        return []
    labels = _coarse(timeline.labels)
    if unit and unit.size >= 28 * units.DAYS.size and labels[0].kind == "day":
        labels = list(filter(None, (_as_kind(label, "month") for label in labels)))
    found = sorted(readings(labels, returns.levels), key=lambda x: (np.ptp(x[1]), x[0]))
    ways = [numbers - numbers.min() for _, numbers in found]
    if unit is None:
        step = max(np.gcd.reduce(ways[0].astype(int)), 1)
        is_longer = labels[0].kind == "day" or (labels[0].kind == "month" and step % 3 == 0)
        return [way / step for way in ways] if is_longer else ways
    if (factor := UNITS[labels[0].kind].size_in(unit)) is None:
        return []
    # Beside months, 30 days stand for a month, and 90 for a quarter.
    factor = round(factor) if abs(factor - round(factor)) < 0.02 * factor else factor
    return [way * factor for way in ways]
