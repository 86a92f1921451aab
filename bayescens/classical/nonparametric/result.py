"""`nonparametric`: what the data say before any law is chosen."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayescens.classical.nonparametric import counting
from bayescens.classical.nonparametric.curve import Curve, reached
from bayescens.data.covariates import Covariates, described, label
from bayescens.data.life_data import LifeData, as_data
from bayescens.data.modes import UNKNOWN, names_in
from bayescens.model.population import Selection
from bayescens.model.tested_range import TestedRange
from bayescens.results import quantities
from bayescens.results.tables import interval_table
from bayescens.results.tails import Tails
from bayescens.support.arguments import Array, as_choice, as_positive
from bayescens.support.display import html_table, outward
from bayescens.support.docstrings import sharing
from bayescens.support.errors import DataError, EstimationError
from bayescens.support.notes import Note, as_warnings, warn
from bayescens.support.public_calls import public

_MOST_GROUPS = 200
_MOST_LISTED = 3
_with_bounds = sharing("""
Parameters
----------
level : float, default 0.95
    The confidence of each interval.
side : {"both", "lower", "upper"}, default "both"
    "lower" gives a one-sided lower bound, and leaves the other end open.

Raises
------
DataError
    If an argument is not valid.
""")


@public
def nonparametric(data: LifeData) -> Nonparametric:
    """Estimate the reliability with no law: by Kaplan and Meier, or for ranges by Turnbull.

    Parameters
    ----------
    data : LifeData
        Any rows. All groups are pooled until you choose one with ``given``.

    Returns
    -------
    Nonparametric
        Ask it for reliabilities and quantiles, or compare its groups.

    Raises
    ------
    DataError
        If `data` is not `LifeData`.
    EstimationError
        If truncation leaves the estimate undefined, or there are over 200,000 distinct ranges.

    Warns
    -----
    InferenceWarning
        If truncation leaves part of the law unseen.

    Examples
    --------
    >>> data = bc.Progressive([2, 0, 0, 3]).observe([35, 60, 80, 96])
    >>> bc.nonparametric(data).reliability([50, 90]).round(2)
          estimate  lower  upper
    t
    50.0      0.89   0.43   0.98
    90.0      0.59   0.19   0.85
    """
    return _with_warnings(Nonparametric(as_data(data)))


def _with_warnings(result: Nonparametric) -> Nonparametric:
    warn(*result.notes)
    return result


@public
class Nonparametric:
    """The result of `nonparametric`.

    Where the data do not determine an answer, its `estimate` is NaN, its bounds hold every value
    that they allow, and a warning and ``attrs["range"]`` give the range of the estimate.

    Attributes
    ----------
    data : LifeData
        The rows that it rests on.
    method : {"Kaplan-Meier", "Turnbull"}
        Which estimate the rows need.
    loglik : float
        The log of the rows' probability under it.
    kkt_excess : float
        How far it is from the Kuhn-Tucker conditions of a maximum: below 1e-7, and as a rule 1e-11.
    notes : list of str
        The warnings that came with it.
    """

    def __init__(self, data: LifeData, causes: tuple[str, ...] = ()) -> None:
        self.data = data
        self._curve = Curve.of(data)
        self.method = self._curve.name
        self.loglik = self._curve.maximum.loglik
        self.kkt_excess = self._curve.maximum.kkt_excess
        self.notes = _truncation_notes(self._curve)
        # A group keeps the causes of the whole, also those of which none of its units has failed.
        self._causes = causes if causes or data._causes is None else names_in(data._causes)

    def given(self, row: Mapping[str, Any] | None = None, /, **conditions: Any) -> Nonparametric:
        """Give the estimate for one group.

        Parameters
        ----------
        row : dict, optional
            The conditions as a dict, for names that cannot be keywords.
        **conditions : float or str
            The value of some covariates, by name.

        Returns
        -------
        Nonparametric
            That of those rows alone.

        Raises
        ------
        DataError
            If the data have no such covariate, or no such rows.
        """
        own = self.data._conditions
        values = {
            as_choice(x, own.columns, "covariate"): y
            for x, y in {**(row or {}), **conditions}.items()
        }
        tested = TestedRange.of(Covariates.joined(own.only(values).steps()[1]), [])
        meant = {name: tested.meant_by(name, value) for name, value in values.items()}
        if (rows := Selection(Covariates.of(meant)).rows_in(self.data)) is None:
            levels, _ = own.only(values).distinct()
            raise DataError(
                f"No unit was tested at {described(values)}, and with no law nothing carries over "
                f"from others. Choose a tested group, such as {described(levels.row())}."
            )
        return _with_warnings(Nonparametric(rows, self._causes))

    @_with_bounds
    def table(self, level: float = 0.95, *, side: str = "both") -> pd.DataFrame:
        """Give every step of the estimate.

        Returns
        -------
        DataFrame
            A row for each time or range (`left`, `right`] that has a `mass`. `estimate` is the
            reliability after it, with its `std_err`, `lower` and `upper`. For Kaplan and Meier's
            it also has the units `at_risk`, and the `failures`.
        """
        curve, cells = self._curve, self._curve.cells
        steps = curve.seen_steps
        after = curve.reliability[steps + 1]
        table = pd.DataFrame({"left": cells.left[steps], "right": cells.right[steps]})
        if cells.is_ordered:
            failures = cells.failing()[steps].astype(np.int64)
            table["at_risk"] = failures + cells.outlasting()[steps].astype(np.int64)
            table["failures"] = failures
        with np.errstate(invalid="ignore"):
            error = after * np.sqrt(curve.maximum.variance(steps + 1))
        lower, upper = (curve.bound(steps + 1, share) for share in Tails.of(level, side))
        mass = curve.reliability[steps] - after
        return table.assign(mass=mass, estimate=after, std_err=error, lower=lower, upper=upper)

    @_with_bounds
    def reliability(self, t: ArrayLike, level: float = 0.95, *, side: str = "both") -> pd.DataFrame:
        """Give the probability that a unit still works at each time.

        Parameters
        ----------
        t : float or array_like
            The times, 0 or more.

        Returns
        -------
        DataFrame
            A row for each `t`, with the columns `estimate`, `lower` and `upper`.

        Warns
        -----
        InferenceWarning
            If a time lies inside one of Turnbull's ranges, or beyond the last unit.
        """
        index, tails = quantities.reliability(t).index, Tails.of(level, side)
        before, after = self._curve.places(index.to_numpy())
        lower = self._curve.lower_bound(index.to_numpy(), tails.lower)
        ends = lower, self._curve.bound(before, tails.upper)
        return self._answer(index, self._curve.reliability[[after, before]], ends, "reliability")

    @_with_bounds
    def quantile(self, p: ArrayLike, level: float = 0.95, *, side: str = "both") -> pd.DataFrame:
        """Give the age by which each fraction of the units has failed.

        Parameters
        ----------
        p : float or array_like
            The fractions, between 0 and 1.

        Returns
        -------
        DataFrame
            A row for each `p`, with the columns `estimate`, `lower` and `upper`. The bounds are
            where those of the reliability reach 1 - p. Beyond the last failure, the lower one
            goes only as far as enough units were on test.

        Warns
        -----
        InferenceWarning
            If it lies inside one of Turnbull's ranges, or beyond the last failure.
        """
        index, tails = quantities.quantile(p).index, Tails.of(level, side)
        curve = self._curve
        places = np.append(0, curve.steps + 1)
        left = np.concatenate([[0], curve.cells.left[curve.steps], [np.inf]])
        right = np.concatenate([[0], curve.cells.right[curve.steps], [np.inf]])
        fractions = index.to_numpy()
        step = reached(curve.reliability[places], fractions)
        lower = curve.least_lives(fractions, tails.lower)
        upper = right[reached(curve.bound(places, tails.upper), fractions)]
        return self._answer(index, np.array([left[step], right[step]]), (lower, upper), "life")

    def _answer(
        self, index: pd.Index, span: Array, ends: tuple[Array, Array], what: str
    ) -> pd.DataFrame:
        least, most = span
        table = interval_table(index, np.where(least == most, least, np.nan), *ends)
        table.attrs["method"] = self.method
        table.attrs["range"] = dict(zip(index, map(tuple, span.T.tolist()), strict=True))
        if len(open_ones := np.flatnonzero(least != most)):
            ranges = "; ".join(
                f"at {index.name} = {label(index[j])} it lies from {least[j]:.4g} to {most[j]:.4g}"
                for j in open_ones[:_MOST_LISTED]
            )
            warn(
                Note(
                    "not-determined",
                    f"With no law the data do not determine the {what}: "
                    f"{ranges}{', and so on' * (len(open_ones) > _MOST_LISTED)}. For one number, "
                    "fit a family.",
                )
            )
        return table

    @_with_bounds
    def mode_probability(
        self, t: float, level: float = 0.95, *, side: str = "both"
    ) -> pd.DataFrame:
        """Give each cause's cumulative incidence: the share of units that has failed of it.

        It needs no assumption that the causes are independent.

        Parameters
        ----------
        t : float
            The age.

        Returns
        -------
        DataFrame
            A row for each cause, and "(not known)" for failures with none, with the columns
            `estimate`, `lower` and `upper`.

        Raises
        ------
        DataError
            If the data have no causes, or an argument is not valid.
        EstimationError
            If the failures' ranges overlap.
        """
        if not self._causes and (self.data._causes is None or not self.data.n_failures):
            raise DataError("The data have no causes of failure. Give them with mode=.")
        curve, tails = self._curve, Tails.of(level, side)
        if not curve.cells.is_ordered:
            raise EstimationError(
                "The failures' ranges overlap or have a ceiling, so it is not known which units "
                "were at risk of each. Fit bc.Modes(family), and ask that for mode_probability."
            )
        time, causes = as_positive(t, "t"), self.data._causes
        causes = np.full(len(self.data.count), UNKNOWN) if causes is None else causes
        rows = {name: causes == name for name in self._causes}
        if (is_unknown := (causes == UNKNOWN) & curve.cells.is_failure).any():
            rows["(not known)"] = is_unknown
        found = np.array([counting.incidence(curve, own, time, tails) for own in rows.values()]).T
        return self._answer(pd.Index(rows, name="mode"), found[:2], (found[2], found[3]), "share")

    def log_rank(self, name: str | None = None) -> pd.Series:
        """Test whether groups have the same law, by the log-rank test.

        Parameters
        ----------
        name : str, optional
            The covariate whose values are the groups. By default the only one.

        Returns
        -------
        Series
            The `statistic`, its degrees of freedom `df`, and the large-sample `p_value`.
            ``attrs["excess"]`` has each group's failures beyond those that were expected.

        Raises
        ------
        DataError
            If there is no such covariate, or it has one value, over 200, or steps. With no
            `name`, if the data have no covariate or several.
        EstimationError
            If no failure compares the groups, or overlapping ranges are truncated.

        Examples
        --------
        >>> old = bc.Complete(4).observe([31, 44, 52, 70]).assign(design="old")
        >>> new = bc.Complete(4).observe([66, 85, 120, 131]).assign(design="new")
        >>> bc.nonparametric(bc.concat([old, new])).log_rank("design").round(3).tolist()
        [4.918, 1.0, 0.027]
        """
        columns = self.data._conditions.columns
        if not columns:
            raise DataError(
                "The log-rank test compares groups, but the data have no covariate that tells "
                "them apart. Give each row's group, as in data.assign(design=[...])."
            )
        first = next(iter(columns))
        if name is None and len(columns) > 1:
            raise DataError(
                f"The data have the covariates {', '.join(map(repr, columns))}. Name the one "
                f"whose groups to compare, as in log_rank({first!r})."
            )
        name = as_choice(first if name is None else name, columns, "covariate")
        levels, group = self.data._conditions.only([name]).distinct()
        if not 1 < levels.rows <= _MOST_GROUPS or levels.stepped:
            raise DataError(
                f"{name} has {levels.rows} values, but the test takes 2 to {_MOST_GROUPS} groups, "
                "in which units stay for life. For a stress, fit a bc.Regression."
            )
        excess, *figures = counting.log_rank(self._curve, group)
        result = pd.Series(figures, ["statistic", "df", "p_value"], name="log_rank")
        labels = map(label, levels.columns[name].tolist())
        result.attrs["excess"] = dict(zip(labels, excess.tolist(), strict=True))
        return result

    def __repr__(self) -> str:
        lines = [f"{self.method} estimate of {self.data!r}", *as_warnings(self.notes)]
        return "\n  ".join(lines)

    def _repr_html_(self) -> str:
        table = self.table()
        shown = table.iloc[:: 1 + len(table) // 30].copy()
        ends = ["lower", "upper"]
        shown[ends] = np.reshape([outward(*pair) for pair in shown[ends].to_numpy()], (-1, 2))
        some = "" if len(shown) == len(table) else f": {len(shown)} of {len(table):,} steps"
        caption = f"{self.method} estimate of {self.data!r}{some}"
        return html_table(caption, shown, *as_warnings(self.notes))


def _truncation_notes(curve: Curve) -> list[Note]:
    lower, upper, entries, ceilings = (curve.cells.times[x] for x in curve.cells.ranks)
    notes = []
    if (entry := entries.min()) > 0:
        notes.append(
            Note(
                "truncated",
                f"No unit was watched before age {entry:g}, so the estimate is for units that "
                "reach it.",
            )
        )
    if np.isfinite(ceiling := ceilings.max()):
        notes.append(
            Note(
                "truncated",
                f"Only failures by age {ceiling:g} could be seen, so the estimate is for units "
                "that fail by then.",
            )
        )
    if entries.max() > entry:
        order = np.argsort(entries)
        watched_to = np.maximum.accumulate(np.where(np.isinf(upper), lower, upper)[order])
        if len(gaps := np.flatnonzero(entries[order][1:] > watched_to[:-1])):
            notes.append(
                Note(
                    "nobody-at-risk",
                    f"No unit was on test from age {watched_to[gaps[0]]:g} to "
                    f"{entries[order][gaps[0] + 1]:g}, so later reliabilities mean little.",
                )
            )
    if (last := curve.cells.right[curve.steps[-1]]) < lower.max():
        notes.append(
            Note(
                "nobody-at-risk",
                f"All the few units on test at age {last:g} failed, so the estimate is 0 from "
                "there, though others entered later. Leave out the earliest ages, or fit a "
                "family.",
            )
        )
    return notes
