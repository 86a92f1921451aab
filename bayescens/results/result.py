"""The questions that every result answers, in the same words."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayescens.model.model import Model
from bayescens.results import quantities
from bayescens.results.options import stated, suggesting_options
from bayescens.results.quantities import Func, Quantity
from bayescens.results.tails import Tails
from bayescens.support.arguments import Array, Seed
from bayescens.support.docstrings import sharing

COLUMNS = ["estimate", "lower", "upper"]
about_one_law = sharing("""
Parameters
----------
level, method
    As in `interval`.
side, random_seed, replications
    As in `interval`.

Raises
------
DataError
    If an argument is not valid, or a regression has not been narrowed with `given`.
EstimationError
    If the method does not apply.
""")


def interval_table(index: Any, estimate: Any, lower: Any, upper: Any) -> pd.DataFrame:
    """Lay out estimates and their intervals."""
    return pd.DataFrame(dict(zip(COLUMNS, (estimate, lower, upper), strict=True)), index=index)


def as_warnings(notes: list[str]) -> list[str]:
    """Give a result's notes as they are shown below it."""
    return [f"Warning: {note}" for note in notes]


class Answer(NamedTuple):
    """Estimates with their intervals, and the method that gave those."""

    estimate: Array
    lower: Array
    upper: Array
    method: str


class Result(ABC):
    """What an `Estimate` and a `Fit` share.

    Each question gives a DataFrame with the columns `estimate`, `lower` and `upper`, and takes
    the arguments of `interval`. Its ``attrs["method"]`` is the method that gave the intervals.
    """

    data: Any
    _model: Model
    _center: Array
    """The coordinates of one law, in the middle of what the data support."""

    @property
    def family(self) -> Any:
        """The family or model that was fitted."""
        return self._model.spec

    @property
    def _title(self) -> str:
        """What was fitted, for a figure or a page."""
        return self._model.title

    @abstractmethod
    def _answer(
        self, quantity: Quantity, tails: Tails, method: str | None, **options: Any
    ) -> Answer:
        """Give the estimates and the two ends."""

    def _table_of(
        self,
        quantity: Quantity,
        level: float = 0.95,
        method: str | None = None,
        *,
        side: str = "both",
        **options: Any,
    ) -> pd.DataFrame:
        """Give any quantity with its intervals."""
        tails = Tails.of(level, side)
        answer = self._answer(quantity, tails, method, **stated(**options))
        table = interval_table(quantity.index, answer.estimate, answer.lower, answer.upper)
        table.attrs["method"] = answer.method
        if side != "both":
            end, at = ("upper", np.inf) if side == "lower" else ("lower", -np.inf)
            table[end] = quantity.natural(np.full(len(quantity), at))
        return table

    @suggesting_options
    def interval(
        self,
        level: float = 0.95,
        method: str | None = None,
        *,
        side: str = "both",
        random_seed: Seed = None,
        replications: int | None = None,
    ) -> pd.DataFrame:
        """Give each parameter with its interval.

        Parameters
        ----------
        level : float, default 0.95
            The confidence, or for a `Fit` the probability, that the interval holds the truth.
        method : str, optional
            For a `Fit`: "eti", with equal tails (the default), or "hdi", the shortest. For the
            MLE: "auto" (the default), which chooses "exact", "calibrated" or "profile" so that
            the level holds with few failures; one of those; "bootstrap", which is corrected for
            bias; the "percentile" or "studentized" bootstrap; or the large-sample "log" and "wald".
            For the two-parameter exponential, "auto" gives an interval of its own, "pivotal".
            For the other estimators: "auto" (the default), "exact", "bootstrap" or "percentile".
        side : {"both", "lower", "upper"}, default "both"
            "lower" gives a one-sided lower bound, and leaves the other end open.
        random_seed : int or Generator, optional
            For the methods that replay the test. "auto" and "calibrated" have a seed of their
            own, so they give the same numbers at each call. A `Fit` refuses it.
        replications : int, optional
            How often to replay the test: by default 2,000 times for "bootstrap" and
            "calibrated", and 20,000 for "exact". A `Fit` refuses it, as do "profile", "log" and
            "wald".

        Returns
        -------
        DataFrame
            A row for each parameter, with the columns `estimate`, `lower` and `upper`. For a
            `Fit` the estimate is the posterior median. ``attrs["method"]`` names the method
            that gave the intervals.

        Raises
        ------
        DataError
            If an argument is not valid.
        EstimationError
            If the method does not apply to this estimator or to these data.

        Warns
        -----
        InferenceWarning
            If the interval may hold less than its level.

        Examples
        --------
        >>> mle = bc.estimate(bc.datasets.load("flood"), bc.Weibull())
        >>> mle.interval().round(2)
                   estimate  lower  upper
        parameter
        shape          3.53   2.27   4.67
        scale          0.47   0.40   0.54
        """
        quantity = quantities.parameters(self._model)
        return self._table_of(
            quantity, level, method, side=side, random_seed=random_seed, replications=replications
        )

    @suggesting_options
    @about_one_law
    def reliability(
        self,
        t: ArrayLike,
        level: float = 0.95,
        method: str | None = None,
        *,
        survived: float = 0.0,
        side: str = "both",
        random_seed: Seed = None,
        replications: int | None = None,
    ) -> pd.DataFrame:
        """Give the probability that a unit still works at each time.

        Parameters
        ----------
        t : float or array_like
            The times, 0 or more.
        survived : float, default 0
            The age that the unit has already reached. `t` is then the further time.

        Returns
        -------
        DataFrame
            A row for each `t`, with the columns `estimate`, `lower` and `upper`.

        Examples
        --------
        >>> mle = bc.estimate(bc.datasets.load("flood"), bc.Weibull())
        >>> mle.reliability([0.3, 0.5]).round(2)
             estimate  lower  upper
        t
        0.3      0.81   0.63   0.91
        0.5      0.29   0.15   0.47
        """
        quantity = quantities.reliability(t, survived)
        return self._table_of(
            quantity, level, method, side=side, random_seed=random_seed, replications=replications
        )

    @suggesting_options
    @about_one_law
    def hazard(
        self,
        t: ArrayLike,
        level: float = 0.95,
        method: str | None = None,
        *,
        side: str = "both",
        random_seed: Seed = None,
        replications: int | None = None,
    ) -> pd.DataFrame:
        """Give the rate of failure among the units that still work at each age.

        Parameters
        ----------
        t : float or array_like
            The ages, 0 or more.
        level, method, side, random_seed, replications
            As in `interval`. There is no "exact" interval for a hazard.

        Returns
        -------
        DataFrame
            A row for each `t`, with the columns `estimate`, `lower` and `upper`, in failures
            per unit of time.

        Examples
        --------
        >>> mle = bc.estimate(bc.datasets.load("flood"), bc.Weibull())
        >>> mle.hazard(0.4, method="profile").round(1)
             estimate  lower  upper
        t
        0.4       5.0    3.1    7.6
        """
        quantity = quantities.hazard(t)
        return self._table_of(
            quantity, level, method, side=side, random_seed=random_seed, replications=replications
        )

    @suggesting_options
    @about_one_law
    def quantile(
        self,
        p: ArrayLike,
        level: float = 0.95,
        method: str | None = None,
        *,
        survived: float = 0.0,
        side: str = "both",
        random_seed: Seed = None,
        replications: int | None = None,
    ) -> pd.DataFrame:
        """Give the age by which each fraction of the units has failed.

        Parameters
        ----------
        p : float or array_like
            The fractions, between 0 and 1. The B10 life is 0.1, and the median life 0.5.
        survived : float, default 0
            The age that the units have already reached. The answer is then the further time.

        Returns
        -------
        DataFrame
            A row for each `p`, with the columns `estimate`, `lower` and `upper`. A time is
            ``inf`` if so many units never fail.

        Examples
        --------
        A lower bound on the B10 life: with 95% confidence, nine units in ten last beyond it.

        >>> mle = bc.estimate(bc.datasets.load("flood"), bc.Weibull())
        >>> mle.quantile(0.1, side="lower").round(2)
             estimate  lower  upper
        p
        0.1      0.25   0.17    inf
        """
        quantity = quantities.quantile(p, survived)
        return self._table_of(
            quantity, level, method, side=side, random_seed=random_seed, replications=replications
        )

    @suggesting_options
    @about_one_law
    def mean_life(
        self,
        level: float = 0.95,
        method: str | None = None,
        *,
        survived: float = 0.0,
        side: str = "both",
        random_seed: Seed = None,
        replications: int | None = None,
    ) -> pd.DataFrame:
        """Give the mean life, or what is left of it at some age.

        Parameters
        ----------
        level, method
            As in `interval`. There is no "exact" interval for a mean.
        survived : float, default 0
            The age that the units have already reached.

        Returns
        -------
        DataFrame
            One row, with the columns `estimate`, `lower` and `upper`. Under a law with a heavy
            tail the mean is ``inf``.

        Examples
        --------
        >>> mle = bc.estimate(bc.datasets.load("flood"), bc.Weibull())
        >>> mle.mean_life(method="profile").round(2)
                   estimate  lower  upper
        mean_life      0.42   0.36   0.48
        """
        quantity = quantities.mean_life(survived)
        return self._table_of(
            quantity, level, method, side=side, random_seed=random_seed, replications=replications
        )

    @suggesting_options
    def derive(
        self,
        func: Func,
        level: float = 0.95,
        method: str | None = None,
        *,
        side: str = "both",
        random_seed: Seed = None,
        replications: int | None = None,
    ) -> pd.DataFrame:
        """Give any function of the parameters, with its interval.

        Parameters
        ----------
        func : callable
            From a dict of the parameters by name to one number.
        level, method, side, random_seed, replications
            As in `interval`. There is no "exact" interval for a function.

        Returns
        -------
        DataFrame
            One row, named after `func`, with the columns `estimate`, `lower` and `upper`.

        Raises
        ------
        DataError
            If `func` does not give one number, or another argument is not valid.
        EstimationError
            If the method does not apply.

        Examples
        --------
        >>> mle = bc.estimate(bc.datasets.load("flood"), bc.Weibull())
        >>> mle.derive(lambda params: 1 / params["shape"], method="profile").round(2)
                 estimate  lower  upper
        derived      0.28   0.21    0.4
        """
        quantity = quantities.derived(func, self._model, self._center)
        return self._table_of(
            quantity, level, method, side=side, random_seed=random_seed, replications=replications
        )

    @suggesting_options
    @about_one_law
    def hazard_turning_points(
        self,
        level: float = 0.95,
        method: str | None = None,
        *,
        side: str = "both",
        random_seed: Seed = None,
        replications: int | None = None,
    ) -> pd.DataFrame:
        """Give the ages at which the fitted hazard has a peak or a trough.

        Parameters
        ----------
        level, method, side, random_seed, replications
            As in `interval`. The intervals are over the laws that have such a turn.

        Returns
        -------
        DataFrame
            The rows "peak" and "trough", in order of age, with the columns `estimate`, `lower`
            and `upper`. A hazard that only rises or only falls gives no rows.
        """
        turns = [quantities.turning_point(peak) for peak in (True, False)]
        tables = [
            self._table_of(
                turn, level, method, side=side, random_seed=random_seed, replications=replications
            )
            for turn in turns
            if not np.isnan(turn.compute(self._model.laws(self._center)))
        ]
        if not tables:
            return interval_table(pd.Index([], name="turn"), *np.empty((3, 0)))
        return pd.concat(tables).sort_values("estimate")
