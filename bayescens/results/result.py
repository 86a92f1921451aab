"""`Result`: the questions that every estimate, fit and view answers, in the same words.

A question makes a `Quantity` and hands it to `_table_of`. Nothing here knows which method or which
kind of model is behind it.
"""

from __future__ import annotations

import copy
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, Self, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayescens.data.covariates import label
from bayescens.data.life_data import LifeData, recorded_times
from bayescens.data.wording import with_unit
from bayescens.families.distribution import Distribution
from bayescens.model.formulas.lot_term import NEW, TYPICAL
from bayescens.model.model import Model
from bayescens.model.population import Population, Selection
from bayescens.results import levels, quantities
from bayescens.results.causes import mode_probabilities
from bayescens.results.decisions.best_age import AgeChoice, burn_in_table, replacement_table
from bayescens.results.decisions.maintenance import BurnIn, Policy, Replacement
from bayescens.results.decisions.verdict import Verdict
from bayescens.results.forecasts import exposure
from bayescens.results.forecasts.counts import (
    Exposed,
    Period,
    count_table,
    expected_counts,
    periods_of,
)
from bayescens.results.forecasts.other_family import other_forecast
from bayescens.results.membership import membership
from bayescens.results.quantities import Func, Quantity
from bayescens.results.settling import Outcome, settled
from bayescens.results.tables import interval_table
from bayescens.results.tails import Tails
from bayescens.results.uncertainty import Uncertainty
from bayescens.support.arguments import (
    Array,
    Seed,
    as_choice,
    as_generator,
    as_instance,
    as_number,
    as_positive,
    as_probability,
)
from bayescens.support.display import html_table
from bayescens.support.docstrings import sharing
from bayescens.support.errors import DataError, EstimationError
from bayescens.support.idle_options import refuse_idle, unless_default
from bayescens.support.notes import Note, as_warnings, noted, warn
from bayescens.support.public_calls import public

_Kind = TypeVar("_Kind", bound="Result")
NO_DATA = "This needs the data, but the draws came without any. Give data= to bc.from_draws."
_INDEPENDENCE = Note(
    "independent-modes",
    "Removing a mode assumes that the modes are independent, which the data cannot check. If "
    "they share a cause, the other modes may strike sooner or later than this says.",
)
# An answer that rests on ages over so many times the oldest that was seen is the family's.
_FAR_BEYOND = 2.0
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


@public
class Result:
    """What an `Estimate` and a `Fit` share.

    Each question gives a DataFrame with the columns `estimate`, `lower` and `upper`, and takes
    the arguments of `interval`. Its ``attrs["method"]`` is the method that gave the intervals, and
    ``attrs["notes"]`` has its warnings and those of the result.

    A *view*, from `given`, `new_group`, `mode`, `without` or `component`, is the same result about
    one population. It answers the same questions, with the uncertainty of the whole fit. Its
    parameters, in `interval` and `derive`, are the family's own for those units.

    Attributes
    ----------
    data : LifeData or None
        The data that were fitted. A view has the rows that were tested at its very conditions, with
        other modes' failures as survivors.
    family : Family or model
        What was fitted, or the family of a view's law.
    method : str
        The estimator, such as "mle", or "bayes".
    params : dict
        The parameters by name: estimates, or posterior medians.
    distribution : Distribution
        The law at the estimate, or at the middle of the posterior.
    notes : list of Note
        The warnings that came with the result, and how far a view extrapolates.
    """

    method: str

    def __init__(self, model: Model, data: LifeData | None, uncertainty: Uncertainty) -> None:
        self._whole_model = model
        self._whole_data = data
        self._uncertainty = uncertainty
        self._selection = Selection()
        self._view_of: Self | None = None

    @property
    def _whole(self) -> Self:
        """The result with nothing selected."""
        return self._view_of or self

    def _view(self, selection: Selection) -> Self:
        view = copy.copy(self._whole)
        view._selection, view._view_of = selection, self._whole
        for cache in ("data", "params", "_population"):
            vars(view).pop(cache, None)
        return view

    def _require_whole(self, what: str) -> None:
        if self._view_of:
            raise EstimationError(f"A view has no {what}. Ask the whole result.")

    @cached_property
    def _population(self) -> Population:
        return Population.of(self._whole_model, self._selection)

    @property
    def _model(self) -> Model:
        """The whole model, or that of a view's one law."""
        return self._population.model if self._view_of else self._whole_model

    @property
    def _center(self) -> Array:
        """The point of that model in the middle of what the data support."""
        center = self._uncertainty.center
        return self._population.points(center) if self._view_of else center

    @property
    def _title(self) -> str:
        return f"{self._model.title}, {self._selection}" if self._view_of else self._model.title

    @property
    def _is_one_law(self) -> bool:
        """Whether every covariate that matters has a value."""
        needed = self._selection.part_of(self._whole_model).transform.covariates
        return set(needed) <= self._selection.conditions.columns.keys()

    def _laws_at(self, points: Array) -> Distribution:
        """Give this population's law at points of the whole model."""
        return self._population.model.laws(self._population.points(points))

    def _require_data(self) -> LifeData:
        """Give all the rows as they were recorded, or say that this result came without any."""
        if self._whole_data is None:
            raise EstimationError(NO_DATA)
        return self._whole_data

    @cached_property
    def data(self) -> Any:
        data = self._whole_data
        return (
            self._selection.as_seen(self._whole_model, data)
            if self._view_of and data is not None
            else data
        )

    @property
    def family(self) -> Any:
        return self._model.spec

    @cached_property
    def params(self) -> dict[str, float]:
        parameters = self._narrowed(quantities.parameters(self._model))
        values = self._uncertainty.estimate(parameters).tolist()
        return dict(zip(parameters.index, values, strict=True))

    @property
    def distribution(self) -> Distribution:
        return self._model.laws(self._center)

    @property
    def notes(self) -> list[Note]:
        of_the_data = [] if self._whole_data is None else list(self._whole_data.notes)
        extrapolations = self._whole_model.tested.extrapolations(self._selection.conditions)
        assumed = [_INDEPENDENCE] if self._selection.removed else []
        return of_the_data + self._uncertainty.notes + extrapolations + assumed

    def _warned(self) -> Self:
        """Issue its notes, but for those of the data, which were issued when those were made."""
        warn(*self._uncertainty.notes)
        return self

    def _narrowed(self, quantity: Quantity) -> Quantity:
        if not self._view_of:
            return quantity
        has_pivot = quantity.has_pivot and not self._selection.conditions.stepped
        return replace(quantity, population=self._population, has_pivot=has_pivot)

    def _table_of(
        self,
        quantity: Quantity,
        level: float = 0.95,
        method: str | None = None,
        side: str = "both",
        random_seed: Seed = None,
        replications: int | None = None,
    ) -> pd.DataFrame:
        """Give any quantity of the selected units with its intervals."""
        options = {"random_seed": random_seed, "replications": replications}
        return self._uncertainty.table(self._narrowed(quantity), level, method, side, **options)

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
        return self._table_of(quantity, level, method, side, random_seed, replications)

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
        return self._table_of(quantity, level, method, side, random_seed, replications)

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
        return self._table_of(quantity, level, method, side, random_seed, replications)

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
        return self._table_of(quantity, level, method, side, random_seed, replications)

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
        return self._table_of(quantity, level, method, side, random_seed, replications)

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
        return self._table_of(quantity, level, method, side, random_seed, replications)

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
            self._table_of(turn, level, method, side, random_seed, replications)
            for turn in turns
            if not np.isnan(turn.compute(self._model.laws(self._center)))
        ]
        if not tables:
            return interval_table(pd.Index([], name="turn"), *np.empty((3, 0)))
        return pd.concat(tables).sort_values("estimate")

    def given(self, row: Mapping[str, Any] | None = None, /, **conditions: Any) -> Self:
        """Narrow a regression to the units at some conditions.

        Parameters
        ----------
        row : dict, optional
            The conditions as a dict, for names such as "Temp (C)" that cannot be keywords.
        **conditions : float, str or Steps
            One value of each covariate, by name.

        Returns
        -------
        view
            It answers the same questions as a result, once every covariate has a value.

        Raises
        ------
        DataError
            If the model has no such covariate, or a value does not suit it.

        Warns
        -----
        InferenceWarning
            If a value lies outside the tested range, saying how far.

        Examples
        --------
        >>> old = bc.Complete(4).observe([31, 44, 52, 70]).assign(design="old")
        >>> new = bc.Complete(4).observe([66, 85, 120, 131]).assign(design="new")
        >>> mle = bc.estimate(bc.concat([old, new]), bc.Regression(bc.Weibull(), scale="design"))
        >>> mle.given(design="new").quantile(0.5)["estimate"].round().item()
        100.0
        """
        model = self._whole_model
        if row is not None:
            conditions = {**_as_conditions(row, "given"), **conditions}
        view = self._view(self._selection.given(model, conditions))
        known, now = (model.tested.extrapolations(x._selection.conditions) for x in (self, view))
        if view._is_one_law:
            Population.of(model, view._selection)  # refuses an unseen level or a bad value now
        warn(*(note for note in now if note not in known))
        return view

    def new_group(self, *names: str) -> Self:
        """Narrow a model with lots to a lot that has not been made yet.

        Its intervals hold the spread between lots, as well as the error of the fit.

        Parameters
        ----------
        *names : str
            The columns that name the new levels. By default, all that only stand in a term such as
            ``(1 | lot)`` and have no value yet.

        Returns
        -------
        view
            It answers the same questions as a result, once every covariate has a value.

        Raises
        ------
        DataError
            If the model has no such term.

        Examples
        --------
        >>> lives = [[31, 44, 52], [66, 85, 120], [40, 61, 70], [95, 130, 160], [50, 55, 80]]
        >>> data = bc.concat(bc.Complete(3).observe(x).assign(lot=j) for j, x in enumerate(lives))
        >>> mle = bc.estimate(data, bc.Regression(bc.Weibull(), scale="(1 | lot)"))
        >>> mle.new_group("lot").quantile(0.5)["estimate"].round(-1).item()
        70.0
        """
        model = self._whole_model
        if not (grouped := model.transform.grouped):
            raise DataError(
                f"{model!r} has no term for lots, so it says nothing of a new one. For that, write "
                'scale="(1 | lot)" in bc.Regression.'
            )
        if not names:
            return self._view(self._selection.otherwise(model, NEW))
        return self.given({as_choice(name, grouped, "group"): NEW for name in names})

    def mode(self, name: Any) -> Self:
        """Narrow a result of `Modes` to the life under one failure mode alone.

        Parameters
        ----------
        name : str
            The mode, as the data label it.

        Returns
        -------
        view
            The units as they would be if nothing else could make them fail.

        Raises
        ------
        DataError
            If the model has no such mode.
        """
        return self._view(self._selection.mode(self._whole_model, name))

    def component(self, number: int) -> Self:
        """Narrow a result of `Mixture` to one kind of unit.

        Parameters
        ----------
        number : int
            1, 2 or 3. Like components are numbered in order of their median lives.

        Returns
        -------
        view
            The units of that kind alone.

        Raises
        ------
        DataError
            If the model has no such component.
        """
        return self._view(self._selection.of_component(self._whole_model, number))

    def without(self, name: Any) -> Self:
        """Narrow a result of `Modes` to a design from which one failure mode is removed.

        Parameters
        ----------
        name : str
            The mode, as the data label it.

        Returns
        -------
        view
            The units under the modes that are left.

        Raises
        ------
        DataError
            If the model has no such mode, or no other.

        Warns
        -----
        InferenceWarning
            That this assumes the modes to be independent.
        """
        view = self._view(self._selection.without(self._whole_model, name))
        warn(_INDEPENDENCE)
        return view

    def group_effects(
        self, name: str, level: float = 0.95, *, parameter: str | None = None
    ) -> pd.DataFrame:
        """Give how far each lot lies from the typical one.

        An effect is added to the parameter's logarithm, or a fraction's log odds. So on the scale,
        -0.1 means lives that are about 10% shorter.

        Parameters
        ----------
        name : str
            The column that names the lots, as in ``(1 | lot)``.
        level : float, default 0.95
            The probability that an interval holds its effect.
        parameter : str, optional
            Which parameter's effects, if several have that term.

        Returns
        -------
        DataFrame
            A row for each lot, with the columns `estimate`, `lower` and `upper`.

        Raises
        ------
        DataError
            If the model has no such term, or an argument is not valid.
        """
        quantity = levels.effects(self._whole_model, self._selection, name, parameter)
        return self._whole._table_of(quantity, level)

    def rank(
        self,
        name: str,
        /,
        p: float = 0.1,
        *,
        t: float | None = None,
        random_seed: Seed = 0,
        **conditions: Any,
    ) -> pd.DataFrame:
        """Give each level's chance of being the best, and of being the worst.

        A lot is taken with its own level of any factor that it lies within, such as its supplier.
        A factor's levels are compared in their typical lots.

        Parameters
        ----------
        name : str
            A factor, or the column that names the lots.
        p : float, default 0.1
            The best level takes the longest until this fraction has failed.
        t : float, optional
            Compare the reliability at this age instead.
        random_seed : int or Generator, default 0
            For an estimate, whose chances come from replays of the test.
        **conditions : float, str or Steps
            The other covariates' values. They are needed only if the order depends on them.

        Returns
        -------
        DataFrame
            A row for each level, with the columns `best` and `worst`. Each column adds up to 1.

        Raises
        ------
        DataError
            If `name` has no levels, or their order depends on a covariate that has no value.

        Examples
        --------
        >>> old = bc.Complete(4).observe([31, 44, 52, 70]).assign(design="old")
        >>> new = bc.Complete(4).observe([66, 85, 120, 131]).assign(design="new")
        >>> mle = bc.estimate(bc.concat([old, new]), bc.Regression(bc.Weibull(), scale="design"))
        >>> mle.rank("design").round(1)
                best  worst
        design
        new      1.0    0.0
        old      0.0    1.0
        """
        if t is not None:
            refuse_idle("t ranks by reliability instead", "leave out t", p=unless_default(p, 0.1))
        measure = (
            quantities.quantile(as_probability(p, "p"))
            if t is None
            else quantities.reliability(as_positive(t, "t"))
        )
        selection = self.given(conditions)._selection
        points = self._uncertainty.draws(as_generator(random_seed))
        return levels.ranks(self._whole_model, selection, name, measure, points)

    def mode_probability(
        self,
        t: float = np.inf,
        level: float = 0.95,
        method: str | None = None,
        *,
        side: str = "both",
        random_seed: Seed = None,
        replications: int | None = None,
    ) -> pd.DataFrame:
        """Give, for each failure mode, the probability that a unit has failed of it by some age.

        Parameters
        ----------
        t : float, optional
            The age. By default it is the chance of ever failing of that mode.
        level, method, side, random_seed, replications
            As in `interval`.

        Returns
        -------
        DataFrame
            A row for each mode, with the columns `estimate`, `lower` and `upper`.

        Raises
        ------
        DataError
            If there are no modes to choose among, or an argument is not valid.
        EstimationError
            If the method does not apply.
        """
        model = self._whole_model
        age = np.inf if t == np.inf else as_positive(t, "t")
        names = self._selection.modes_in(model)
        if not names or self._selection.only is not None:
            raise DataError(f"{self._model!r} has no modes to choose among. Fit bc.Modes(family).")
        alone = [self._view(self._selection.mode(model, name))._laws_at for name in names]
        quantity = mode_probabilities(self._laws_at, alone, names, age)
        quantity = replace(quantity, reads_effects=self._population.is_in_a_lot)
        return self._whole._table_of(quantity, level, method, side, random_seed, replications)

    def acceleration_factor(
        self,
        test: Mapping[str, Any],
        use: Mapping[str, Any],
        level: float = 0.95,
        method: str | None = None,
        *,
        p: float = 0.5,
        side: str = "both",
        random_seed: Seed = None,
        replications: int | None = None,
    ) -> pd.DataFrame:
        """Give how many times longer life is in use than on test.

        Parameters
        ----------
        test, use : dict
            The value of each covariate, such as ``{"temp": 150}``. By default a lot is typical.
        level, method
            As in `interval`.
        p : float, default 0.5
            The fraction failed at which the lives are compared. It matters only where more than
            the scale differs.
        side, random_seed, replications
            As in `interval`.

        Returns
        -------
        DataFrame
            One row, with the columns `estimate`, `lower` and `upper`.

        Raises
        ------
        DataError
            If a covariate is missing or is not the model's, or an argument is not valid.
        EstimationError
            If the method does not apply.

        Warns
        -----
        InferenceWarning
            If a value lies outside the tested range.

        Examples
        --------
        >>> low = bc.Complete(4).observe([66, 85, 120, 131]).assign(volts=10)
        >>> high = bc.Complete(4).observe([31, 44, 52, 70]).assign(volts=20)
        >>> model = bc.Regression(bc.Weibull(), scale="log(volts)")
        >>> mle = bc.estimate(bc.concat([low, high]), model)
        >>> mle.acceleration_factor({"volts": 20}, {"volts": 10}).round(1)
                             estimate  lower  upper
        acceleration_factor       2.0    1.1    3.5
        """
        v = np.log(-np.log1p(-as_probability(p, "p")))
        model = self._whole_model
        views = [self.given(_as_conditions(x, name)) for name, x in (("test", test), ("use", use))]
        views = [self._view(view._selection.otherwise(model, TYPICAL)) for view in views]

        def compute(points: Array) -> Array:
            on_test, in_use = (view._laws_at(points)._log_quantile(v) for view in views)
            return np.asarray(in_use - on_test)

        has_pivot = not any(view._selection.conditions.stepped for view in views)
        index = pd.Index(["acceleration_factor"])
        quantity = Quantity(
            index,
            compute,
            has_pivot=has_pivot,
            takes="points",
            reads_effects=views[0]._population.ratio_has_effects(views[1]._population),
        )
        return self._whole._table_of(quantity, level, method, side, random_seed, replications)

    def membership(self) -> pd.DataFrame:
        """Give the chance that each row's units belong to each component of a `Mixture`.

        Returns
        -------
        DataFrame
            A row for each of ``data.to_frame()``, and the columns 1, 2 and perhaps 3. For a `Fit`
            the chances are averaged over the posterior.

        Raises
        ------
        DataError
            If the model has no mixture.
        """
        self._require_whole("membership")
        return membership(self._model, self._require_data(), self._uncertainty.best_points())

    def forecast(
        self,
        horizon: Any,
        level: float = 0.95,
        *,
        warranty: float | None = None,
        shipments: Mapping[float, int] | None = None,
        per_period: bool | float = False,
        side: str = "both",
        cost: float | None = None,
        random_seed: Seed = None,
    ) -> pd.DataFrame:
        """Predict how many units will fail within each horizon.

        It counts the units that are still in service, and a view only its own. The interval allows
        for chance, and for the error of the fit. A unit fails once: its replacement is not counted.

        Parameters
        ----------
        horizon : float or array_like
            The further time, counted from the close of dated data, and otherwise for each survivor
            from when it was last seen.
        level : float, default 0.95
            The chance that the interval holds the count.
        warranty : float, optional
            Count only the failures up to this age, which are the claims.
        shipments : dict, optional
            The units still to be shipped, by the time from now at which they enter service. For a
            regression, ask a view. By default they are all of one new lot.
        per_period : bool or float, default False
            True counts from each horizon to the next, or up to one horizon in periods of 1. A
            number is the length of the periods. By default each count starts now.
        side : {"both", "lower", "upper"}, default "both"
            "upper" gives a one-sided bound: the spares that suffice with the chance `level`.
        cost : float, optional
            That of each failure. It adds the columns `cost`, `cost_lower` and `cost_upper`.
        random_seed : int or Generator, optional
            For the simulation. By default 0, or for a `Fit` one that follows from its own seed.

        Returns
        -------
        DataFrame
            A row for the end of each horizon or period, with the expected count as `estimate`, and
            `lower` and `upper`. The periods' estimates add up to the total. Their bounds do not.

        Raises
        ------
        DataError
            If an argument is not valid, or a view lacks the value of a covariate.
        EstimationError
            If the test cannot be replayed, or no unit was tested or shipped at a view's conditions.
            Or if `level` is so high that the fit's draws do not reach an end.

        Warns
        -----
        InferenceWarning
            If it reaches over twice the oldest age that was seen, with what another family gives.

        Examples
        --------
        >>> data = bc.TypeII(20, 6).observe([31, 44, 52, 70, 85, 96])
        >>> bc.estimate(data, bc.Weibull()).forecast(50).round(1)
                 estimate  lower  upper
        horizon
        50.0          5.8    0.0   12.0
        """
        rng = self._uncertainty.generator(random_seed)
        periods = periods_of(horizon, per_period)
        tails = Tails.of(level, side)
        if cost is not None and as_number(cost, "cost") < 0:
            raise DataError(f"cost is {cost:g}, but it must be 0 or more: that of one claim.")
        cover = np.inf if warranty in (None, np.inf) else as_positive(warranty, "warranty")
        model, selection = self._whole_model, self._selection
        if shipments is not None and self._whole_data is None:
            blocks = exposure.still_to_ship(model, selection, shipments, cover)
        else:
            blocks = exposure.at_risk(model, selection, self._require_data(), cover, shipments)
        table = self._forecast_of(blocks, periods, tails, rng)
        if cost is not None:
            costs = table.to_numpy() * cost if cost else np.zeros(table.shape)
            table[["cost", "cost_lower", "cost_upper"]] = costs
        return table

    def _forecast_of(
        self, blocks: list[Exposed], periods: list[Period], tails: Tails, rng: np.random.Generator
    ) -> pd.DataFrame:
        if not (blocks and periods):
            return count_table(np.zeros(len(periods)), np.zeros((2, len(periods))), periods, tails)
        known, laws_at = self._uncertainty, partial(self._selection.laws_of_rows, self._whole_model)
        counts = known.counts(laws_at, blocks, periods, tails, rng)
        expected = expected_counts(laws_at(known.expecting_points()), blocks, periods)
        horizons = pd.Index([period.end for period in periods], name="horizon", dtype=float)
        ends = known.widened(counts.ends(tails), counts.drawn, horizons, tails)
        all_along = Period(0.0, max(period.end for period in periods))
        oldest = max(block.age_at(all_along.end).max() for block in blocks)
        for note in self._beyond_the_data("The forecast reaches", oldest):
            other = self._under_another_family(blocks, all_along)
            warn(Note(note.code, f"{note} {other.text}".strip(), other.remedy))
        return count_table(expected, ends, periods, tails)

    def _under_another_family(self, blocks: list[Exposed], period: Period) -> Note:
        center, data = self._uncertainty.center, self._require_data()
        return other_forecast(self._whole_model, center, data, self._selection, blocks, period)

    def _beyond_the_data(self, subject: str, age: float) -> list[Note]:
        data = self._whole_data
        if data is None or age <= _FAR_BEYOND * (seen := recorded_times(data).max()):
            return []
        text = (
            f"{subject} age {with_unit(f'{age:.4g}', data.unit_of_time)}, but no unit was seen "
            f"beyond {seen:.4g}. There the family decides the answer, and not the data."
        )
        return [Note("beyond-the-data", text)]

    def replacement_age(
        self, planned: float, failure: float, level: float = 0.95, *, random_seed: Seed = None
    ) -> pd.DataFrame:
        """Give the age at which to replace a working unit, so that it costs least in the long run.

        A `Fit` chooses the age that is best on average over its draws.

        Parameters
        ----------
        planned : float
            The cost of replacing a unit that still works.
        failure : float
            The whole cost of a failure, with its replacement.
        level : float, default 0.95
            The probability, or confidence, of the intervals.
        random_seed : int or Generator, optional
            For an estimate, whose intervals come from replays of the test.

        Returns
        -------
        DataFrame
            The rows `age`, and `cost_rate` for each unit of time at that age. The interval of the
            first holds the age that would be best if the law were known. ``attrs["without"]`` is
            the cost rate of running units until they fail.

        Raises
        ------
        DataError
            If a cost is not positive, or `planned` is not below `failure`.

        Warns
        -----
        InferenceWarning
            If replacement does not pay, as when the hazard does not rise. The age is then ``inf``.

        Examples
        --------
        >>> mle = bc.estimate(bc.datasets.load("flood"), bc.Weibull())
        >>> mle.replacement_age(planned=1, failure=10)["estimate"].round(2).to_dict()
        {'age': 0.19, 'cost_rate': 7.24}
        """
        choice = self._choice(partial(Replacement, planned=planned, failure=failure))
        return self._with_its_reach(replacement_table(choice, level, random_seed))

    def burn_in(
        self, mission: float, level: float = 0.95, *, random_seed: Seed = None
    ) -> pd.DataFrame:
        """Give how long to run units first, so that those which pass are safest in a mission.

        A `Fit` chooses the age that is best on average over its draws. Ages that fewer than one
        unit in 1,000 would reach are not considered.

        Parameters
        ----------
        mission : float
            The time that a unit must then last.
        level, random_seed
            As in `replacement_age`.

        Returns
        -------
        DataFrame
            The rows `age`, and `reliability` over the mission after that burn-in. The interval of
            the first holds the age that would be best if the law were known. ``attrs["without"]``
            is the reliability with no burn-in.

        Raises
        ------
        DataError
            If `mission` is not positive.

        Warns
        -----
        InferenceWarning
            If burn-in does not pay, as when the hazard does not fall. The age is then 0. Or if a
            longer one is always safer, and the age is ``inf``.
        """
        choice = self._choice(partial(BurnIn, mission=as_positive(mission, "mission")))
        return self._with_its_reach(burn_in_table(choice, level, random_seed))

    def _choice(self, policy: Policy) -> AgeChoice:
        return AgeChoice(policy, self._laws_at, self._uncertainty)

    def _with_its_reach(self, best: pd.DataFrame) -> pd.DataFrame:
        if np.isfinite(age := best.loc["age", "estimate"]):
            warn(*self._beyond_the_data("The best is at", age))
        return best

    def meets(self, life: float, p: float = 0.1, level: float = 0.95) -> Verdict:
        """Tell whether the B10 life, or another, is above a required one.

        That is also whether the reliability at `life` is above 1 - p. Near the line it makes more
        draws or replays, until their Monte Carlo error cannot change the verdict.

        Parameters
        ----------
        life : float
            The required life.
        p : float, default 0.1
            The fraction that may have failed by then.
        level : float, default 0.95
            The probability, or for an estimate the confidence, that it takes to pass.

        Returns
        -------
        Verdict
            Whether it `passes`, its `outcome`, the `probability`, and the life's lower `bound`.

        Raises
        ------
        DataError
            If an argument is not valid, or a regression has not been narrowed with `given`.

        Examples
        --------
        >>> bc.estimate(bc.datasets.load("flood"), bc.Weibull()).meets(0.15).passes
        True
        """
        life, level = as_positive(life, "life"), as_probability(level, "level")
        p = as_probability(p, "p")
        known = self._uncertainty
        first, further = known.readings(self._narrowed(quantities.quantile(p)), life, level)
        with noted(is_kept_back=True):  # further runs would only repeat the warnings
            (sure, bound, _), outcome = settled(first, level, further)
        belief = "probability" if known.is_posterior else "confidence"
        unit = None if self._whole_data is None else self._whole_data.unit_of_time
        return Verdict(outcome is Outcome.PASS, sure, bound, life, p, level, belief, unit, outcome)

    def __repr__(self) -> str:
        lines = [f"View of {self._whole_model!r}: {self._selection}"]
        return "\n".join(lines + [f"  {line}" for line in as_warnings(self.notes)])

    def _repr_html_(self) -> str:
        model = self._whole_model
        given = self._selection.conditions.row()
        rows = [(x, label(given[x]) if x in given else "not given") for x in model.covariates]
        if modes := self._selection.modes_in(model):
            rows.append(("failure modes", ", ".join(modes)))
        if self._is_one_law and not self._selection.conditions.stepped:
            rows += [(name, f"{x:.5g}") for name, x in self.params.items()]
        table = pd.DataFrame(rows, columns=["name", "value"]).set_index("name").rename_axis(None)
        return html_table(f"View of {model!r}", table, *as_warnings(self.notes))


def _as_conditions(given: Any, name: str) -> Mapping[str, Any]:
    return as_instance(given, Mapping, name, 'a dict of covariates, such as {"temp": 55}')


def as_whole(value: Any, kind: type[_Kind], name: str, example: str) -> _Kind:
    """Give `value` if it is such a result, and no view of one."""
    result = as_instance(value, kind, name, example)
    if result._view_of:
        raise DataError(f"{name} is a view ({result._selection}), but it must be {example}.")
    return result
