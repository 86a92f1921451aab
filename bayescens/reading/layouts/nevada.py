"""A warranty table, or Nevada chart: a row for each shipment, a column for each period."""

import re

import numpy as np
import pandas as pd

from bayescens.data.checks import Array
from bayescens.data.column_names import kind_of
from bayescens.data.errors import DataError, warn
from bayescens.data.units import SPELLINGS
from bayescens.reading.column import Column, require_separators
from bayescens.reading.grid import as_text
from bayescens.reading.layouts.base import Layout, present
from bayescens.reading.layouts.tallies import counts_of
from bayescens.reading.layouts.warranty import levels_of, observed_periods
from bayescens.reading.names import name_of
from bayescens.reading.options import layout_option, option
from bayescens.reading.rows import Rows
from bayescens.reading.table import Roles
from bayescens.reading.values import Values

_PERIOD = re.compile(
    r"\d+|\b(jan|f[eé][bv]|m[aä]r|mr[zt]|a[pvb]r|ma[yi]|jun|jul|jui|aug|ago|aoû|sep|o[ck]t|nov"
    r"|d[eéi][cz]|ene)[^\W\d]{0,6}\b\.?",
    re.IGNORECASE,
)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_NUMBER = re.compile(r"\d+")
_TOTAL = re.compile(r"\b(totals?|sum)\b")


class Nevada(Layout):
    """``Month,Shipped,Feb,Mar``. A return in a shipment's k-th period failed in (k - 1, k]."""

    name = "nevada"
    takes = frozenset({"count", "warranty"})

    def recognises(self) -> bool:
        """Never read such a table unasked: which period a return belongs to is a convention."""
        if self.table.options.warranty is not None:
            return True
        shipped = self._shipped()
        periods = self._periods(shipped) if shipped else []
        if shipped is None or len(periods) < 2 or any(c.counts is None for c in periods):
            return False
        if any(name_of(column.name).sure for column in periods):
            return False
        blank = np.column_stack([column.blank for column in periods])
        steps = np.arange(len(blank))[:, None] > np.arange(len(periods))
        is_triangle = len(blank) > 2 and any(
            np.array_equal(b, steps) for b in (blank, blank[:, ::-1])
        )
        is_named = shipped.meaning == "shipped" and all(_PERIOD.search(c.name) for c in periods)
        if is_triangle or is_named:
            raise DataError(
                f"{self.table.name} looks like a warranty table: the units shipped in {shipped}, "
                f"and their returns in each period. If it is, give {layout_option(self.name)}. "
                f"If not, name the column of times with {option('time')}."
            )
        return False

    def _shipped(self) -> Column | None:
        table = self.table
        if "count" in table.given:
            return table.given["count"]
        whole = [c for c in table.free if c.sample and c.counts is not None and not c.blank.any()]
        if named := [c for c in table.named("shipped", "count", "at_risk") if c.holds_times]:
            return named[0]
        # The first column may number the shipments. Units shipped exceed their returns.
        for column in whole[:3]:
            returns = sum(counts_of(period) for period in self._periods(column))
            is_label = len(column.cells) > 1 and (np.diff(counts_of(column)) == 1).all()
            if (counts_of(column) >= returns).all() and not is_label:
                return column
        return None

    def _periods(self, shipped: Column) -> list[Column]:
        found = [
            column
            for column in self.table.free
            if column.number > shipped.number
            and (column.holds_times or not column.sample or _PERIOD.search(column.name))
            and not _TOTAL.search(column.phrase)
            and (_PERIOD.search(column.name) or kind_of(column.name) is None)
        ]
        # The periods' headers are alike. One that is not, before or after them, is something else.
        forms = [_PERIOD.sub("0", column.name.casefold()) for column in found]
        alike = [j for j, form in enumerate(forms) if "0" in form and forms.count(form) > 1]
        return found[alike[0] : alike[-1] + 1] if alike else found

    def roles(self) -> Roles:
        table = self.table
        shipped = self._shipped()
        if shipped is None or not (periods := self._periods(shipped)):
            remedy = f"Name it with {option('count')}, and put the periods of return after it."
            raise table.missing("the units shipped", remedy)
        labels = [c for c in table.free if c.number < shipped.number and not c.blank.any()]
        # Beside a supplier or a plant, the shipment's own label has the most values.
        label = max(reversed(labels), key=lambda c: _likeness(c, periods), default=None)
        roles = present(label=label, count=shipped)
        while len(periods) > 1 and not periods[-1].sample:
            warn(
                f"{table.name}: {periods.pop()} is empty, so that period was taken as still to "
                f"come. If it had no returns, write 0. If not, give it to {option('ignore')}."
            )
        require_separators(periods)
        returns = sum(counts_of(period) for period in periods)
        totals = [c for c in table.free if c.sample and np.array_equal(counts_of(c), returns)]
        roles |= present(total=next((c for c in totals if _TOTAL.search(c.phrase)), None))
        return roles | {f"returns {k}": column for k, column in enumerate(periods, start=1)}

    def rows(self, roles: Roles, values: Values) -> Rows:
        periods = [column for role, column in roles.items() if role.startswith("returns")]
        _require_even_steps(periods)
        shipped = values.counts(roles["count"])
        returns = np.column_stack([values.counts(c, blank_is_zero=True) for c in periods])
        blank = np.column_stack([column.blank for column in periods])
        first, watched = self._spans(roles.get("label"), periods, returns, blank)
        self.ages_now = watched.astype(float)
        if values.unit is None and _are_months(periods):
            values.unit = SPELLINGS["months"]
        watched = observed_periods(self.table, periods, returns, first, watched)
        remaining = shipped - returns.sum(axis=1)
        rule = "more units than that were returned. Give each period's own returns, not a total."
        roles["count"].require(remaining >= 0, rule)
        self.note("a return in a shipment's k-th period failed between ages k - 1 and k")
        ages = np.arange(len(periods)) - first[:, None] + 1.0
        failures = [Rows.of(age - 1, age, n) for age, n in zip(ages.T, returns.T, strict=True)]
        return Rows.joined(*failures, Rows.of(watched.astype(float), np.inf, remaining))

    def _spans(
        self, label: Column | None, periods: list[Column], returns: Array, blank: Array
    ) -> tuple[Array, Array]:
        """Give each shipment's first column, and the number of periods for which it was watched."""
        width = len(periods)
        place = np.arange(width)
        matched = _first_by_label(label, periods, blank) if label else None
        first = np.minimum(self._order(label, returns), width) if matched is None else matched
        inside = place >= first[:, None]
        by_calendar = not returns[~inside].any()
        watched = (~blank).sum(axis=1)
        by_age = (blank == (place >= watched[:, None])).all() and blank.any()
        numbered = all(re.search(r"\d$", column.name) for column in periods)
        if by_age and (not by_calendar or (matched is None and numbered and blank[inside].any())):
            self.note("the columns are ages, and each row ends at the age that it has reached")
            return np.zeros_like(first), watched
        if not by_calendar:
            row, column = np.argwhere((returns > 0) & ~inside)[0]
            raise periods[column].error(
                row,
                "that period lies before the shipment's first. Put the shipments in order, one "
                "for each period. If the columns are ages, write 0 where there was no return, "
                "and leave the ages that were not reached empty.",
            )
        started = np.flatnonzero(first < width)
        if matched is None and (late := started[blank[started, first[started]]]).size:
            warn(
                f"{self.table.name}, row {periods[0].lines[late[0]]}: {periods[first[late[0]]]} "
                "is empty, and was taken as the shipment's first period, with no returns. If so, "
                "write 0. If nothing was shipped in some period, add a row for it."
            )
        return first, width - first

    def _order(self, label: Column | None, returns: Array) -> Array:
        """Number the shipments' periods, where no header tells them. Suppliers may share one."""
        table = self.table
        orders = [np.arange(len(returns))]
        if table.covariates:
            level = pd.Series(levels_of(table))
            orders.append(level.groupby(level).cumcount().to_numpy())
        for column in [label] if label else table.covariates.values():
            orders.append(pd.factorize(np.array(column.cells, dtype=object))[0])
        place = np.arange(returns.shape[1])
        fitting = (order for order in orders if not returns[place < order[:, None]].any())
        return next(fitting, orders[0])


def _are_months(periods: list[Column]) -> bool:
    """Tell whether the headers name months that follow each other."""
    names = [re.search("|".join(_MONTHS), column.name.casefold()) for column in periods]
    months = [_MONTHS.index(name[0]) for name in names if name]
    return len(months) == len(periods) > 1 and bool((np.diff(months) % 12 == 1).all())


def _require_even_steps(periods: list[Column]) -> None:
    """Refuse headers that run backwards or skip, since a return's age is counted in columns."""
    names = [column.name.casefold() for column in periods]
    months = [_MONTHS.index(name[:3]) for name in names if name[:3] in _MONTHS]
    numbers = [int(x[0]) for x in map(_NUMBER.findall, names) if len(x) == 1 and len(x[0]) < 3]
    if len(months) == len(names) and len(set(months)) > len(names) / 2:
        steps = np.diff(months) % 12
        is_odd = (steps != steps[:1]) | (steps == 11)
    elif len(numbers) == len(names) and not months:
        steps = np.diff(numbers)
        is_odd = ((steps != steps[:1]) & (steps > 0).all()) | (steps == -1)
    else:
        return
    if is_odd.any():
        before, column = periods[is_odd.argmax() :][:2]
        raise DataError(
            f"{column.grid.name}: {column} follows {before}, but the periods must run forwards in "
            "even steps. Give each period a column, in order, or list the returns by their ranges "
            f"of age, as {layout_option('ranges')}."
        )


def _likeness(label: Column, periods: list[Column]) -> tuple[bool, int]:
    # Any column of small numbers would match headers that are only numbers.
    headers = {column.name.casefold() for column in periods if not column.name.isdigit()}
    return any(as_text(cell).casefold() in headers for cell in label.levels), len(label.levels)


def _first_by_label(label: Column, periods: list[Column], blank: Array) -> Array | None:
    """Give each shipment's first column, if its label stands among the headers."""
    headers = [column.name.casefold() for column in periods]
    names = [as_text(cell).casefold() for cell in label.cells]
    if len(set(headers)) < len(headers):
        return None
    # The one shipment that is older than all the columns has its first period in the first.
    positions = np.array([headers.index(name) if name in headers else -1 for name in names])
    older = {name for name in names if name not in headers}
    if len(older) > 1 or (positions < 0).all():
        return None
    rows = np.flatnonzero(positions >= 0)
    if older and len(set(names)) == len(names):
        is_newest = positions[-1] < 0 and positions[0] < positions[-2]
        if is_newest or (positions[1:-1] < 0).any():
            return None
    elif blank[positions < 0, :-1].all() and older:
        return None  # it is newer than all the columns
    starts_later = (positions < 0).any() or blank[rows, positions[rows]].all()
    return positions + starts_later
