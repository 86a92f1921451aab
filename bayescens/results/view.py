"""Views: a result narrowed to one population, with the whole fit's uncertainty."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from bayescens.data.batch import Batch
from bayescens.data.covariates import label
from bayescens.data.life_data import LifeData
from bayescens.families.distribution import Distribution
from bayescens.model.formulas.lot_term import NEW, TYPICAL
from bayescens.model.model import Model
from bayescens.model.population import Narrowing, Population
from bayescens.results import few_failures, levels, quantities
from bayescens.results.causes import mode_probabilities
from bayescens.results.deciding import Deciding
from bayescens.results.forecasts.counts import Counts, Exposed, Period, failure_counts
from bayescens.results.membership import membership
from bayescens.results.options import suggesting_options
from bayescens.results.quantities import Quantity
from bayescens.results.result import Answer, as_warnings
from bayescens.results.tails import Tails
from bayescens.support.arguments import (
    Array,
    Seed,
    as_choice,
    as_generator,
    as_instance,
    as_positive,
    as_probability,
)
from bayescens.support.display import html_table
from bayescens.support.errors import DataError, EstimationError, warn
from bayescens.support.idle_options import refuse_idle, unless_default

NO_DATA = "This needs the data, but the draws came without any. Give data= to bc.from_draws."
_INDEPENDENCE = (
    "Removing a mode assumes that the modes are independent, which the data cannot check. If they "
    "share a cause, the other modes may strike sooner or later than this says."
)


class Narrowable(Deciding):
    """A result or a view, of which further views can be taken."""

    method: str

    @property
    @abstractmethod
    def _whole(self) -> Whole:
        """The estimate or the fit itself."""

    @cached_property
    def _population(self) -> Population:
        """The one law that this is about."""
        return Population.of(self._whole._model, self._narrowing)

    def given(self, row: Mapping[str, Any] | None = None, /, **conditions: Any) -> View:
        """Narrow a regression to the units at some conditions.

        Parameters
        ----------
        row : dict, optional
            The conditions as a dict, for names such as "Temp (C)" that cannot be keywords.
        **conditions : float, str or Steps
            One value of each covariate, by name.

        Returns
        -------
        View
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
        model = self._whole._model
        if row is not None:
            conditions = {**_as_conditions(row, "given"), **conditions}
        view = self._whole._view(self._narrowing.given(model, conditions))
        if view._is_one_law:
            Population.of(model, view._narrowing)  # refuses an unseen level or a bad value now
        known = [*self._whole.notes, *model.tested.extrapolations(self._narrowing.conditions)]
        for note in model.tested.extrapolations(view._narrowing.conditions):
            if note not in known:
                warn(note)
        return view

    def new_group(self, *names: str) -> View:
        """Narrow a model with lots to a lot that has not been made yet.

        Its intervals hold the spread between lots, as well as the error of the fit.

        Parameters
        ----------
        *names : str
            The columns that name the new levels. By default, all that only stand in a term such as
            ``(1 | lot)`` and have no value yet.

        Returns
        -------
        View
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
        model = self._whole._model
        if not (grouped := model.transform.grouped):
            raise DataError(
                f"{model!r} has no term for lots, so it says nothing of a new one. For that, write "
                'scale="(1 | lot)" in bc.Regression.'
            )
        if not names:
            return self._whole._view(self._narrowing.otherwise(model, NEW))
        return self.given({as_choice(name, grouped, "group"): NEW for name in names})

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
        quantity = levels.effects(self._whole._model, self._narrowing, name, parameter)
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
        narrowing = self.given(conditions)._narrowing
        points = self._whole._supported_points(as_generator(random_seed))
        return levels.ranks(self._whole._model, narrowing, name, measure, points)

    @property
    def _is_one_law(self) -> bool:
        """Whether every covariate that matters has a value."""
        needed = self._narrowing.part_of(self._whole._model).transform.covariates
        return set(needed) <= self._narrowing.conditions.columns.keys()

    def mode(self, name: Any) -> View:
        """Narrow a result of `Modes` to the life under one failure mode alone.

        Parameters
        ----------
        name : str
            The mode, as the data label it.

        Returns
        -------
        View
            The units as they would be if nothing else could make them fail.

        Raises
        ------
        DataError
            If the model has no such mode.
        """
        return self._whole._view(self._narrowing.mode(self._whole._model, name))

    def component(self, number: int) -> View:
        """Narrow a result of `Mixture` to one kind of unit.

        Parameters
        ----------
        number : int
            1, 2 or 3. Like components are numbered in order of their median lives.

        Returns
        -------
        View
            The units of that kind alone.

        Raises
        ------
        DataError
            If the model has no such component.
        """
        return self._whole._view(self._narrowing.of_component(self._whole._model, number))

    def without(self, name: Any) -> View:
        """Narrow a result of `Modes` to a design from which one failure mode is removed.

        Parameters
        ----------
        name : str
            The mode, as the data label it.

        Returns
        -------
        View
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
        view = self._whole._view(self._narrowing.without(self._whole._model, name))
        warn(_INDEPENDENCE)
        return view

    @suggesting_options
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
        model = self._whole._model
        age = np.inf if t == np.inf else as_positive(t, "t")
        names = self._narrowing.modes_in(model)
        if not names or self._narrowing.only is not None:
            raise DataError(f"{self._model!r} has no modes to choose among. Fit bc.Modes(family).")
        alone = [self._whole._view(self._narrowing.mode(model, name))._laws_at for name in names]
        quantity = mode_probabilities(self._laws_at, alone, names, age)
        return self._whole._table_of(
            quantity, level, method, side=side, random_seed=random_seed, replications=replications
        )

    @suggesting_options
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
        model = self._whole._model
        views = [self.given(_as_conditions(x, name)) for name, x in (("test", test), ("use", use))]
        views = [self._whole._view(view._narrowing.otherwise(model, TYPICAL)) for view in views]

        def compute(points: Array) -> Array:
            on_test, in_use = (view._laws_at(points)._log_quantile(v) for view in views)
            return np.asarray(in_use - on_test)

        has_pivot = not any(view._narrowing.conditions.stepped for view in views)
        index = pd.Index(["acceleration_factor"])
        quantity = Quantity(index, compute, has_pivot=has_pivot, takes="points")
        return self._whole._table_of(
            quantity, level, method, side=side, random_seed=random_seed, replications=replications
        )

    def _narrowed(self, quantity: Quantity) -> Quantity:
        if self is self._whole:
            return quantity
        has_pivot = quantity.has_pivot and not self._narrowing.conditions.stepped
        return replace(quantity, population=self._population, has_pivot=has_pivot)

    def _tested_rows(self) -> LifeData:
        """Give the rows at these conditions as they were recorded, or say that there are none."""
        if self._narrowing.component:
            raise EstimationError("No unit is known to be of one component. Ask the whole result.")
        if (rows := self._narrowing.rows_in(self._whole._require_data())) is None:
            raise EstimationError(
                f"No unit was tested at {self._narrowing}. Ask the whole result, or ask this view "
                "about new units."
            )
        return rows

    def _laws_at(self, points: Array) -> Distribution:
        """Give this population's law at points of the whole model."""
        return self._population.model.laws(self._population.points(points))


class Whole(Narrowable):
    """An estimate or a fit."""

    data: LifeData | None
    notes: list[str]

    @property
    def _notes_of_the_data(self) -> list[str]:
        """The warnings that the data carry. They were issued when the data were made."""
        return [] if self.data is None else list(self.data.notes)

    def _warn_of_its_notes(self) -> None:
        """Issue the others."""
        for note in self.notes:
            if note not in self._notes_of_the_data:
                warn(note)

    def _require_data(self) -> LifeData:
        """Give the data, or say that this result came without any."""
        if self.data is None:
            raise EstimationError(NO_DATA)
        return self.data

    @property
    def _whole(self) -> Whole:
        return self

    @property
    def _draws(self) -> Array | None:
        """The posterior's points, if it is one."""
        return None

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
        points = self._center[:, None] if self._draws is None else self._draws
        return membership(self._model, self._require_data(), points)

    @property
    def _has_supported_points(self) -> bool:
        """Whether the spread of an answer over `supported_points` is an interval that holds."""
        return True

    def _allowing_for_few_failures(
        self, ends: Array, values: Array, points: Array, tails: Tails
    ) -> Array:
        """Widen the percentiles of a quantity with no pivot, from its `values` at the `points`."""
        batch = Batch.from_data(self._require_data())
        return few_failures.widened(ends, values, points, self._model, batch, tails)

    @abstractmethod
    def _supported_points(self, rng: np.random.Generator) -> Array:
        """Give many points that the data support about equally."""

    @abstractmethod
    def _value_of(self, quantity: Quantity) -> Array:
        """Give a quantity as `params` gives the parameters."""

    def _expecting_points(self) -> Array:
        """Give the points over whose laws an expected count is the mean."""
        return self._center[:, None] if self._draws is None else self._draws

    def _draw_counts(
        self,
        laws_at: Callable[[Array], Distribution],
        blocks: list[Exposed],
        periods: list[Period],
        tails: Tails,
        rng: np.random.Generator,
    ) -> Counts:
        """Draw how many units fail in each period, on behalf of a forecast."""
        return failure_counts(laws_at(self._supported_points(rng)), blocks, periods, rng)

    @abstractmethod
    def _under_another_law(
        self, narrowing: Narrowing, blocks: list[Exposed], period: Period
    ) -> str:
        """Say how many of those units another family would have fail."""

    def _view(self, narrowing: Narrowing) -> View:
        """Give the view of one population."""
        return View(self, narrowing)


class View(Narrowable):
    """One population of a result, from its `given`, `mode` or `without`.

    It answers the result's questions, with the uncertainty of the whole fit. Its parameters, in
    `interval` and `derive`, are the family's own for these units.

    Attributes
    ----------
    family : Family
        That of these units' law.
    params : dict
        The family's parameters for these units: estimates, or posterior medians.
    distribution : Distribution
        The law at the estimate, or at the middle of the posterior.
    data : LifeData or None
        The rows that were tested at these very conditions. Other modes' failures are survivors.
    notes : list of str
        The result's warnings, and how far this view extrapolates.

    Methods
    -------
    region
        Refuse, since a joint region belongs to the whole result.
    """

    def __init__(self, whole: Whole, narrowing: Narrowing) -> None:
        self._of = whole
        self._narrowing = narrowing
        self.method = whole.method
        self.notes = whole.notes + whole._model.tested.extrapolations(narrowing.conditions)
        if narrowing.removed:
            self.notes.append(_INDEPENDENCE)

    @property
    def _whole(self) -> Whole:
        return self._of

    @cached_property
    def data(self) -> LifeData | None:
        data = self._whole.data
        return None if data is None else self._narrowing.as_seen(self._whole._model, data)

    @cached_property
    def _model(self) -> Model:  # type: ignore[override]
        return self._population.model

    @cached_property
    def _center(self) -> Array:  # type: ignore[override]
        return self._population.points(self._whole._center)

    @property
    def params(self) -> dict[str, float]:
        parameters = self._narrowed(quantities.parameters(self._model))
        return dict(zip(parameters.index, self._whole._value_of(parameters).tolist(), strict=True))

    @property
    def distribution(self) -> Distribution:
        return self._model.laws(self._center)

    @property
    def _title(self) -> str:
        return f"{self._model.title}, {self._narrowing}"

    def region(self, *_: Any, **__: Any) -> NoReturn:
        """A joint region belongs to the whole result."""
        raise EstimationError(
            "A view has no joint region. Use its interval, or the region of the whole result."
        )

    def _answer(
        self, quantity: Quantity, tails: Tails, method: str | None, **options: Any
    ) -> Answer:
        return self._whole._answer(self._narrowed(quantity), tails, method, **options)

    def __repr__(self) -> str:
        lines = [f"View of {self._whole._model!r}: {self._narrowing}"]
        return "\n".join(lines + [f"  {line}" for line in as_warnings(self.notes)])

    def _repr_html_(self) -> str:
        model = self._whole._model
        given = self._narrowing.conditions.row()
        rows = [(x, label(given[x]) if x in given else "not given") for x in model.covariates]
        if modes := self._narrowing.modes_in(model):
            rows.append(("failure modes", ", ".join(modes)))
        if self._is_one_law and not self._narrowing.conditions.stepped:
            rows += [(name, f"{x:.5g}") for name, x in self.params.items()]
        table = pd.DataFrame(rows, columns=["name", "value"]).set_index("name").rename_axis(None)
        return html_table(f"View of {model!r}", table, *as_warnings(self.notes))


def _as_conditions(given: Any, name: str) -> Mapping[str, Any]:
    return as_instance(given, Mapping, name, 'a dict of covariates, such as {"temp": 55}')
