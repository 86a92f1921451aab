"""`ConditionalLaw`: a regression at given coefficients, which has a law at each condition."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from bayescens.data.checks import Array, as_choice
from bayescens.data.covariates import Covariates
from bayescens.data.errors import DataError
from bayescens.families.distribution import Distribution
from bayescens.model.grouping import TYPICAL
from bayescens.model.row_laws import RowLaws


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
        self.model = model
        if isinstance(point, np.ndarray):
            vars(self)["_points"] = point

    @property
    def params(self) -> dict[str, Any]:
        return dict(self._params or self.model.transform.values(self.coordinates()))

    def coordinates(self) -> Array:
        return self._points

    @cached_property
    def _points(self) -> Array:
        return np.array(np.broadcast_arrays(*self.arguments))

    def given(self, /, **conditions: Any) -> Distribution:
        """Give the law at one value of each covariate. Leave out a lot for the typical one."""
        grouped = self.model.transform.grouped
        for name, value in conditions.items():
            as_choice(name, self.model.covariates, "covariate")
            if name in grouped and not self._has_effects:
                raise DataError(
                    f"This law has the spread between levels of {name}, but no value for "
                    f"{value!r}. Leave out {name} for the typical level, or simulate with bc.Legs."
                )
        return self.under(Covariates.of(dict.fromkeys(grouped, TYPICAL) | conditions))

    @property
    def _has_effects(self) -> bool:
        return len(self.arguments) > self.model.size

    def with_drawn_groups(
        self, tested: Covariates, size: int, rng: np.random.Generator
    ) -> Distribution:
        if self._has_effects or not self.model.transform.groups:
            return self
        self.model.row_laws(tested)  # which names any covariate that is missing
        groups = [
            replace(group, grouping=group.grouping.of_rows(tested)) if not group.size else group
            for group in self.model.transform.groups
        ]
        point = np.broadcast_to(
            self.coordinates().reshape(self.model.size, -1), (self.model.size, size)
        )
        spreads = np.repeat(np.exp(point[-len(groups) :]), [x.size + 1 for x in groups], axis=0)
        points = np.vstack([point, spreads * rng.standard_normal(spreads.shape)])
        return ConditionalLaw(
            self.model.with_groups(groups), points[..., None] if size > 1 else points[:, 0]
        )

    def under(self, covariates: Covariates) -> Distribution:
        law, predictors = RowLaws.of(self.model.transform, covariates)
        if not self.symbolic:
            return law.laws(predictors(self.coordinates()))
        if self.model.transform.groups and not self._has_effects:
            raise DataError(
                f"{self.model!r} has an effect for each lot, which its at(...) does not take. "
                "Start from bc.build_model, or give the family's at(...) a value for each row."
            )
        point = law.with_constants(predictors.graph(self.arguments))
        return Distribution(law.stated_family, law.family.from_coordinates(*point))

    def flat(self) -> Distribution:
        return ConditionalLaw(self.model, self.coordinates().reshape(len(self.arguments), -1))

    def pick(self, index: Any) -> Distribution:
        return ConditionalLaw(self.model, [values[index] for values in self.coordinates()])

    def curve(self, formula: Callable[..., Any], y: Any) -> Any:
        return self._one_law().curve(formula, y)

    def log_quantile(self, v: Any) -> Any:
        return self._one_law().log_quantile(v)

    def log_mean(self) -> Any:
        return self._one_law().log_mean()

    def log_never(self) -> Any:
        return self._one_law().log_never()

    def _one_law(self) -> Distribution:
        return self.under(Covariates.of(None))
