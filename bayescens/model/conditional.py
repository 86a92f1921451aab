"""`ConditionalLaw`: a regression at given coefficients, which has a law at each condition."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from bayescens.data.checks import Array, as_choice
from bayescens.data.covariates import Covariates
from bayescens.families.distribution import Distribution
from bayescens.model.row_laws import RowLaws


class ConditionalLaw(Distribution):
    """The result of ``regression.at(...)``: a truth for simulation, studies and planning.

    Its `arguments` are the coordinates of its `model`.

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

    @property
    def params(self) -> dict[str, Any]:
        return dict(self._params or self.model.transform.values(self.coordinates()))

    def coordinates(self) -> Array:
        return np.array(np.broadcast_arrays(*self.arguments))

    def given(self, /, **conditions: Any) -> Distribution:
        """Give the law at one value of each covariate."""
        for name in conditions:
            as_choice(name, self.model.covariates, "covariate")
        return self.under(Covariates.of(conditions))

    def under(self, covariates: Covariates) -> Distribution:
        law, predictors = RowLaws.of(self.model.transform, covariates)
        if not self.symbolic:
            return law.laws(predictors(self.coordinates()))
        point = law.with_constants(predictors.graph(self.arguments))
        return Distribution(law.stated_family, law.family.from_coordinates(*point))

    def flat(self) -> Distribution:
        return ConditionalLaw(self.model, self.coordinates().reshape(self.model.size, -1))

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
