"""`Region`: what every joint region answers."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping

import numpy as np

from bayescens.model.model import Model
from bayescens.results import quantities
from bayescens.results.quantities import Func
from bayescens.support.arguments import Array, as_choice, as_instance, as_number
from bayescens.support.errors import DataError, EstimationError
from bayescens.support.public_calls import public


@public
class Region(ABC):
    """A joint region for all the parameters, from ``result.region(...)``.

    Attributes
    ----------
    level : float
        The confidence, or the probability, that it holds all the true values at once.
    method : str
        How it was made, such as "exact", "calibrated", "likelihood", "wald" or "hdi".
    family : Family or model
        What was fitted.
    area : float
        The area in the family's own parameters, if it has two. It is ``inf`` for an open region.
    """

    def __init__(self, model: Model, center: Array, level: float, method: str) -> None:
        self._model = model
        self.family = model.spec
        self._center = center
        self.level = level
        self.method = method

    def contains(self, params: Mapping[str, float]) -> bool:
        """Tell whether the region holds these parameter values.

        Parameters
        ----------
        params : dict
            A value for every parameter, by name.

        Returns
        -------
        bool
            True if the values are inside.

        Raises
        ------
        DataError
            If a parameter is missing or unknown, or a value is not a number.

        Examples
        --------
        >>> region = bc.estimate(bc.datasets.load("flood"), bc.Weibull()).region()
        >>> region.contains({"shape": 3, "scale": 0.45})
        True
        """
        as_instance(params, Mapping, "params", "a dict of values by name")
        for name in params:
            as_choice(name, self._model.parameters, "parameter")
        if missing := [name for name in self._model.parameters if name not in params]:
            raise DataError(f"params has no value for {' and '.join(missing)}. Give them all.")
        return self._contains(
            {name: as_number(params[name], name) for name in self._model.parameters}
        )

    def bounds(self, func: Func) -> tuple[float, float]:
        """Give the range of a function of the parameters over the region.

        Such ranges hold together, at the region's level, for any number of functions. So each is
        wider than the interval from ``result.derive``.

        Parameters
        ----------
        func : callable
            From a dict of the parameters by name to one number.

        Returns
        -------
        lowest, highest : float
            The function's extremes.

        Raises
        ------
        DataError
            If `func` does not give one number.

        Examples
        --------
        >>> region = bc.estimate(bc.datasets.load("flood"), bc.Weibull()).region()
        >>> np.round(region.bounds(lambda params: params["shape"]), 1).tolist()
        [2.2, 5.1]
        """
        quantities.check_func(func, self._model.transform.values(self._center))
        return self._bounds(func)

    @property
    def area(self) -> float:
        """The area in the family's own two parameters: ``inf`` for an open region."""
        x, y = self.outline()
        with np.errstate(all="ignore"):
            x, y = x - x.mean(), y - y.mean()
            area = abs(np.dot(x, np.roll(y, 1)) - np.dot(y, np.roll(x, 1))) / 2
        return float(area) if np.isfinite(area) else np.inf

    def outline(self) -> Array:
        """Give points around the edge of a region for two parameters.

        Returns
        -------
        ndarray
            Two rows, one for each parameter, and a column for each point.

        Raises
        ------
        EstimationError
            If there are not exactly two parameters.
        """
        if (k := self._model.size) != 2:
            raise EstimationError(
                f"An area or an outline needs two parameters, but {self._model!r} has {k}. "
                "Use contains and bounds."
            )
        return self._outline()

    @abstractmethod
    def _contains(self, params: dict[str, float]) -> bool: ...

    @abstractmethod
    def _bounds(self, func: Func) -> tuple[float, float]: ...

    @abstractmethod
    def _outline(self) -> Array: ...

    def __repr__(self) -> str:
        return f"Region({self.method}, {100 * self.level:g}%, {self._model!r})"
