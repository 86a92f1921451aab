"""A warranty table, or Nevada chart: a row for each shipment, a column for each period."""

import re

import numpy as np

from bayescens.data.column_names import kind_of
from bayescens.reading.cells.column import Column, require_separators
from bayescens.reading.cells.grid import as_text
from bayescens.reading.cells.spellings import looks_like_date
from bayescens.reading.layouts.base import Layout, present
from bayescens.reading.layouts.tallies import counts_of
from bayescens.reading.names import name_of
from bayescens.reading.options import layout_option, option
from bayescens.reading.tables.rows import Rows
from bayescens.reading.tables.table import Roles
from bayescens.reading.tables.values import Values
from bayescens.reading.warranty.by_age import ages_by_age
from bayescens.reading.warranty.by_calendar import ages_by_calendar
from bayescens.reading.warranty.coverage import observed_ages
from bayescens.reading.warranty.periods import period_of
from bayescens.reading.warranty.returns import Ages, Returns
from bayescens.reading.warranty.timeline import UNITS, timeline_of
from bayescens.support.arguments import as_flag
from bayescens.support.errors import DataError

_TOTAL = re.compile(r"\b(totals?|sum)\b")
_LABEL = re.compile(r"^(ship(ment|ping)? )?(month|week|quarter|period|date)$")
_DIGITS = re.compile(r"\d+")
_SAMPLE = 50
_MONTHS = 12
_FEWEST_CELLS = 3


class Nevada(Layout):
    """``Month,Shipped,Feb,Mar``. A return in a shipment's k-th period failed in (k - 1, k]."""

    name = "nevada"
    takes = frozenset({"count", "warranty", "dayfirst"})

    def recognises(self) -> bool:
        """Never read such a table unasked: which period a return belongs to is a convention."""
        if self.table.options.warranty is not None:
            return sum(column.holds_dates for column in self.table.free) < 2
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
        is_named = shipped.meaning == "shipped" and all(_names_a_period(c) for c in periods)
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
        free = [c for c in self.table.free if c is not shipped and not _TOTAL.search(c.phrase)]
        found = [
            column
            for column in free
            if column.number > shipped.number
            and (_names_a_period(column) or kind_of(column.name) is None)
            and (column.holds_times or not column.sample or _names_a_period(column))
        ] or [column for column in free if _kind(column.name) in (*UNITS, "age")]
        # The periods' headers are alike. One that is not, before or after them, is something else.
        forms = [_form(column.name) for column in found]
        alike = [j for j, form in enumerate(forms) if form and forms.count(form) > 1]
        return found[alike[0] : alike[-1] + 1] if alike else found

    def roles(self) -> Roles:
        table = self.table
        shipped = self._shipped()
        if shipped is None or not (periods := self._periods(shipped)):
            remedy = f"Name it with {option('count')}, and put the periods of return after it."
            raise table.missing("the units shipped", remedy)
        for column in table.ignored:
            is_between = periods[0].number < column.number < periods[-1].number
            if is_between and _form(column.name) == _form(periods[0].name) != "":
                raise DataError(
                    f"{table.name}: {column} is a period between others, so without it its "
                    f"returns would count as running. Leave it out of {option('ignore')}."
                )
        if summed := [column for column in periods if re.search(r"\bcum|to date", column.phrase)]:
            raise DataError(
                f"{table.name}: {summed[0]} is a running total. Give each period's own returns, "
                "by taking the column before from each."
            )
        require_separators(periods)
        roles = self._labels([shipped, *periods]) | {"count": shipped}
        returns = sum(counts_of(period) for period in periods)
        totals = [c for c in table.free if c.sample and np.array_equal(counts_of(c), returns)]
        roles |= present(total=next((c for c in totals if _TOTAL.search(c.phrase)), None))
        return roles | {f"returns {k}": column for k, column in enumerate(periods, start=1)}

    def _labels(self, numbers: list[Column]) -> Roles:
        """Beside a supplier or a plant, the shipment's own label has dates, or the most values."""
        table = self.table
        columns = [c for c in [*table.covariates.values(), *table.free] if c not in numbers]
        dated = [column for column in columns if _kind_of_labels(column) in UNITS]
        years = [column for column in dated if _kind_of_labels(column) == "year"]
        before = [
            c
            for c in columns
            if not c.blank.any() and (c.number < numbers[0].number or _LABEL.search(c.phrase))
        ]
        finer = [column for column in dated if column not in years]
        if len(finer) > 1:
            finer = [c for c in finer if re.search(r"ship|sale|sold|deliver|service", c.phrase)]
            if len(finer) != 1:
                raise DataError(
                    f"{table.name}: {' and '.join(map(str, dated))} could each say when the units "
                    f"went into service. Set the others aside with {option('ignore')}."
                )
        others = [column for column in before if column not in years]
        named = [c for c in others if re.search(r"month|quarter|week", c.phrase)]
        choices = finer or (named if years and named else years or others)
        label = max(reversed(choices), key=lambda c: (c in table.free, len(c.levels)), default=None)
        if label and label.blank.any():
            rule = f"each shipment needs its date. Fill it in, or use {option('fill_down')}."
            label.require(~label.blank, rule)
        year = years[0] if len(years) == 1 and label is not years[0] else None
        return present(label=label, year=year)

    def rows(self, roles: Roles, values: Values) -> Rows:
        returns = self._returns(roles, values)
        ages = self._ages(returns)
        returns = returns.with_dashes_as_zeros(ages)
        while len(returns.columns) > 1 and (last := self._still_to_come(returns, ages)) is not None:
            self.note(f"{returns.columns[last]} is empty, and still to come")
            returns = returns.without(last)
            ages = self._ages(returns)
        warranty = self.table.options.warranty
        observed = observed_ages(returns, ages, warranty)
        remaining = returns.shipped - returns.counts.sum(axis=1)
        rule = "more units than that were returned. Give each period's own returns, not a total."
        roles["count"].require(remaining >= 0, rule)
        if warranty is not None:
            self.note(f"nothing was observed past age {warranty:g}")
        self.note(ages.note)
        (factor,) = values.in_unit(returns.columns[0], np.ones(1), ages.unit)
        now = ages.now * factor
        failures = [
            Rows.of(
                ages.lower[:, j] * factor,
                ages.upper[:, j] * factor,
                returns.counts[:, j],
                False,
                now,
            )
            for j in np.argsort(ages.upper[0])
        ]
        return Rows.joined(*failures, Rows.of(observed * factor, np.inf, remaining, age_now=now))

    def _returns(self, roles: Roles, values: Values) -> Returns:
        periods = [column for role, column in roles.items() if role.startswith("returns")]
        shipped = values.counts(roles["count"])
        label = roles.get("label")
        labels = list(map(as_text, label.cells)) if label else [""] * len(shipped)
        if label and (year := roles.get("year")):
            labels = [
                _in_year(label, x, as_text(y)) for x, y in zip(labels, year.cells, strict=True)
            ]
        return Returns(
            periods,
            label,
            labels,
            shipped,
            counts=np.column_stack([values.counts(c, blank_is_zero=True) for c in periods]),
            is_written=~np.column_stack([column.blank for column in periods]),
            levels=self.table.levels,
        )

    def _ages(self, returns: Returns) -> Ages:
        """Read dates such as 01/02/2024 in both orders, unless the user said which holds."""
        stated = self.table.options.dayfirst
        texts = {*returns.labels, *(column.name for column in returns.columns)}
        dated = list(filter(looks_like_date, texts))
        days = {x: [period_of(text, dayfirst=x) for text in dated] for x in (False, True)}
        orders = [order for order, found in days.items() if None not in found] or [False]
        if stated is not None or len(orders) == 1 or days[False] == days[True]:
            return _ages_of(returns, orders[0] if stated is None else as_flag(stated, "dayfirst"))
        # The periods' first days come in one order, and only days of January in the other.
        for order in orders:
            dates = [period.date for period in days[order] if period]
            if {date.day for date in dates} == {1} and len({date.year for date in dates}) > 1:
                return _ages_of(returns, order)
            if {date.day for date in dates} == {1} and self.table.options.unit is None:
                return _ages_of(returns, order)._replace(unit=None)
        example = next(
            text for text in sorted(dated) if period_of(text) != period_of(text, dayfirst=True)
        )
        raise DataError(
            f"{self.table.name}: in {example!r} the day or the month may come first. Say which "
            "with dayfirst=True (--dayfirst) or dayfirst=False (--no-dayfirst)."
        )

    def _still_to_come(self, returns: Returns, ages: Ages) -> int | None:
        """Give the last period's column if it is empty, in a table that writes all its numbers."""
        last = int(ages.upper[0].argmax())
        cover = np.minimum(ages.reached, self.table.options.warranty or np.inf)
        inside = (ages.upper > 0) & (ages.upper <= cover[:, None]) & (returns.shipped > 0)[:, None]
        if returns.is_written[:, last].any() or not inside[:, last].any():
            return None
        is_past = ages.upper[0] <= ages.upper[0][returns.is_written.any(axis=0)].max(
            initial=-np.inf
        )
        # Without a 0, a table shows that it writes all its numbers only by having many.
        writes_zeros = (returns.is_written & (returns.counts == 0)).any()
        has_ended = (ages.upper[returns.shipped > 0, last] >= 1).all()
        is_dense = returns.is_written.sum() >= _FEWEST_CELLS and has_ended
        if (inside & ~returns.is_written)[:, is_past].any() or not (writes_zeros or is_dense):
            raise DataError(
                f"{self.table.name}: {returns.columns[last]} is empty. If that period had no "
                "returns, write 0. If it is still to come, set it aside with "
                f"{option('ignore')}, and any later ones too."
            )
        return last


def _ages_of(returns: Returns, dayfirst: bool) -> Ages:
    """Headers that are mere numbers count the calendar's periods, or each shipment's own."""
    timeline = timeline_of(returns, dayfirst)
    kind = timeline.columns[0].kind
    if kind != "number":
        return (ages_by_age if kind == "age" else ages_by_calendar)(returns, timeline)
    numbers = np.array([period.number for period in timeline.columns])
    written = returns.is_written[:, np.argsort(numbers, kind="stable")]
    starts_together = written[written.any(axis=1), 0].all() and not written.all()
    step = np.diff(np.unique(numbers)).min(initial=numbers.max())
    starts_again = numbers[0] > numbers[-1] and np.abs(np.diff(numbers)).max() >= _MONTHS - 1
    could_be_ages = numbers.min() <= step and not starts_again
    if could_be_ages and starts_together and not written[:, -1].all():
        return ages_by_age(returns, timeline)
    try:
        return ages_by_calendar(returns, timeline)
    except DataError:
        if not could_be_ages or (written.sum(axis=0)[-1] > written.sum(axis=0)[0]):
            raise
    return ages_by_age(returns, timeline)


def _names_a_period(column: Column) -> bool:
    return bool(_form(column.name))


def _kind(label: str) -> str:
    period = period_of(label) or period_of(label, dayfirst=True)
    return period.kind if period else ""


def _form(label: str) -> str:
    """Give what labels share if they name periods in the same way, and nothing for any other."""
    has_words = bool(re.search(r"[^\W\d]", label))
    if (has_words or looks_like_date(label)) and _kind(label) not in ("", "number"):
        return _kind(label)
    return _DIGITS.sub("0", label.casefold()) if _DIGITS.search(label) else ""


def _kind_of_labels(column: Column) -> str:
    forms = [_kind(as_text(cell)) for cell in column.sample[:_SAMPLE]]
    usual = max(dict.fromkeys(forms), key=forms.count, default="")
    is_a_name = usual == "year" and re.search(r"lot|batch|model|code|id\b", column.phrase)
    return usual if 2 * forms.count(usual) > len(forms) and not is_a_name else ""


def _in_year(column: Column, label: str, year: str) -> str:
    """Join a month, a quarter or a week that has no year to the one in another column."""
    period = period_of(label)
    if period is None or not (period.cycle or period.kind == "number"):
        return label
    letter = next((word[0] for word in ("quarter", "week") if word in column.phrase), "")
    return f"{year} {letter if label.isdigit() else ''}{label}"
