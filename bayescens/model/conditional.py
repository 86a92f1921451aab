"""`ConditionalLaw`: a regression at given coefficients, which has a law at each condition."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from bayescens.data.covariates import Covariates
from bayescens.families.distribution import Distribution
from bayescens.model.formulas.lot_term import TYPICAL
from bayescens.model.row_laws import RowLaws
from bayescens.support.arguments import Array, as_choice
from bayescens.support.errors import DataError
from bayescens.support.public_calls import public


@public
class ConditionalLaw(Distribution):
    """The result of ``regression.at(...)``: a truth for simulation, studies and planning.

    Its `arguments` are the coordinates of its `model`, and then any effects of its groups.

    Methods
    -------
    given
        Give the law at one value of each covariate.

    Examples
    --------
    >>> truth = bc.Regression(bc.Weibull(), scale="log(volts)").at(
    ...     **{"shape": 2, "scale:Intercept": 9, "scale:log(volts)": -3}
    ... )
    >>> truth.given(volts=2)
    Weibull().at(shape=2, scale=1012.89)
    """

    def __init__(
        self, model: Any, point: Sequence[Any] | Array, params: Mapping[str, Any] | None = None
    ) -> None:
        super().__init__(model.spec, list(point), params)
        self._model = model
        if isinstance(point, np.ndarray):
            vars(self)["_points"] = point

    @property
    def params(self) -> dict[str, Any]:
        return dict(self._params or self._model.transform.values(self._coordinates()))

    def _coordinates(self) -> Array:
        return self._points

    @cached_property
    def _points(self) -> Array:
        return np.array(np.broadcast_arrays(*self._arguments))

    def given(self, /, **conditions: Any) -> Distribution:
        """Give the law at one value of each covariate. Leave out a lot for the typical one."""
        grouped = self._model.transform.grouped
        for name, value in conditions.items():
            as_choice(name, self._model.covariates, "covariate")
            if name in grouped and not self._has_effects:
                raise DataError(
                    f"This law has the spread between levels of {name}, but no value for "
                    f"{value!r}. Leave out {name} for the typical level, or simulate with bc.Legs."
                )
        return self._under(Covariates.of(dict.fromkeys(grouped, TYPICAL) | conditions))

    @property
    def _has_effects(self) -> bool:
        return len(self._arguments) > self._model.size

    def _with_drawn_groups(
        self, tested: Covariates, size: int, rng: np.random.Generator
    ) -> Distribution:
        if self._has_effects or not self._model.transform.groups:
            return self
        self._model.row_laws(tested)  # which names any covariate that is missing
        groups = [
            replace(group, grouping=group.grouping.of_rows(tested)) if not group.size else group
            for group in self._model.transform.groups
        ]
        point = np.broadcast_to(
            self._coordinates().reshape(self._model.size, -1), (self._model.size, size)
        )
        spreads = np.repeat(np.exp(point[-len(groups) :]), [x.size + 1 for x in groups], axis=0)
        points = np.vstack([point, spreads * rng.standard_normal(spreads.shape)])
        return ConditionalLaw(
            self._model.with_groups(groups), points[..., None] if size > 1 else points[:, 0]
        )

    def _under(self, covariates: Covariates) -> Distribution:
        law, predictors = RowLaws.of(self._model.transform, covariates)
        if not self._symbolic:
            return law.laws(predictors(self._coordinates()))
        if self._model.transform.groups and not self._has_effects:
            raise DataError(
                f"{self._model!r} has an effect for each lot, which its at(...) does not take. "
                "Start from bc.build_model, or give the family's at(...) a value for each row."
            )
        point = law.with_constants(predictors.graph(self._arguments))
        return Distribution(law.stated_family, law.family._from_coordinates(*point))

    def _flat(self) -> Distribution:
        return ConditionalLaw(self._model, self._coordinates().reshape(len(self._arguments), -1))

    def _pick(self, index: Any) -> Distribution:
        return ConditionalLaw(self._model, [values[index] for values in self._coordinates()])

    def _curve(self, formula: Callable[..., Any], y: Any) -> Any:
        return self._one_law()._curve(formula, y)

    def _log_quantile(self, v: Any) -> Any:
        return self._one_law()._log_quantile(v)

    def _log_mean(self) -> Any:
        return self._one_law()._log_mean()

    def _log_never(self) -> Any:
        return self._one_law()._log_never()

    def _one_law(self) -> Distribution:
        return self._under(Covariates.of(None))
