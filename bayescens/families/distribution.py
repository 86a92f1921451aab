"""`Distribution`: a family at given parameter values."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.basic import Variable

from bayescens.compiling.running import evaluate
from bayescens.data.covariates import Covariates
from bayescens.families import curves, properties
from bayescens.families.nesting import nested, with_coordinates, within
from bayescens.families.parameter import Parameter
from bayescens.support.arguments import (
    Array,
    Seed,
    as_choice,
    as_counts,
    as_generator,
    as_instance,
    as_numbers,
    require,
)
from bayescens.support.docstrings import sharing
from bayescens.support.errors import DataError
from bayescens.support.memory import require_memory
from bayescens.support.public_calls import public

_at_ages = sharing("""
Parameters
----------
x : float or array_like
    The age, or several.

Returns
-------
float or ndarray
    The value at each age.

Raises
------
DataError
    If an age is NaN, or not a number at all.
""")

_BYTES_TO_A_LIFE = 32


@public
class Distribution:
    """One lifetime law, made by ``family.at(...)``.

    With numbers as parameters the methods give numbers or arrays, and arrays of parameters
    broadcast against the argument. With PyTensor variables they give expressions, for a model.

    The law from ``regression.at(...)`` depends on covariates. Choose their values first, as in
    ``law.given(volts=2).sf(100)``.

    Attributes
    ----------
    family : Family
        The family that it belongs to.
    params : dict
        The parameters' values by name.

    Examples
    --------
    >>> law = bc.InverseWeibull().at(shape=0.8, scale=3)
    >>> round(law.cdf(3), 4), law.mean()
    (0.3679, inf)
    """

    def __init__(
        self, family: Any, arguments: Sequence[Any], params: Mapping[str, Any] | None = None
    ) -> None:
        self.family = family
        self._arguments = tuple(arguments)
        """One for each parameter of `unfixed`."""
        self._params = params

    @classmethod
    def _from_parameters(cls, family: Any, params: Mapping[str, Any]) -> Distribution:
        """Check users' parameter values and make the distribution."""
        whole, known = family._whole_and_known()
        values = checked_values(
            family, [x for x in whole._definitions if x.name not in known], params
        )
        inputs = [(known | values)[parameter.name] for parameter in whole._definitions]
        if any(isinstance(value, Variable) for value in inputs):
            return cls(family, whole._arguments(*map(_tensor, inputs)), values)
        for prefix, inner in nested(whole):
            inner._require_together(within(prefix, inner._own_parameters, known | values))
        return cls(family, evaluate(type(whole)._arguments, whole, *inputs), values)

    @classmethod
    def _from_coordinates(cls, family: Any, point: Array) -> Distribution:
        """Make a plain family's distribution, with coordinates down the first axis."""
        return cls(family, evaluate(type(family)._from_coordinates, family._default_form, *point))

    @cached_property
    def _unfixed(self) -> Any:
        """The family whose formulas take the arguments: in its default form, with nothing known."""
        return _unfixed(self.family)

    @property
    def params(self) -> dict[str, Any]:
        if self._params is not None:
            return dict(self._params)
        whole, known = self.family._whole_and_known()
        if self._symbolic:
            pairs = zip(whole._definitions, whole._to_linked(*self._arguments), strict=True)
            return {p.name: p.support.link_graph.back(x) for p, x in pairs if p.name not in known}
        pairs = zip(
            (p for p in whole._definitions if p.name not in known), self._log_params(), strict=True
        )
        with np.errstate(over="ignore"):
            return {p.name: _plain(p.link.back(x)) for p, x in pairs}

    @property
    def _symbolic(self) -> bool:
        """Whether the parameters are PyTensor variables."""
        return any(isinstance(argument, Variable) for argument in self._arguments)

    def _log_params(self) -> Array:
        """Give the parameters on their links' scales, down the first axis."""
        whole, _ = self.family._whole_and_known()
        return self._free(evaluate(type(whole)._to_linked, whole, *self._arguments))

    def _coordinates(self) -> Array:
        """Give the coordinates in which searches move, down the first axis."""
        whole, known = self.family._whole_and_known()
        family = with_coordinates(whole, known, {})._default_form
        return self._free(evaluate(type(family)._to_coordinates, family, *self._arguments))

    def _free(self, values: Sequence[Array]) -> Array:
        whole, known = self.family._whole_and_known()
        return np.array(values)[[parameter.name not in known for parameter in whole._definitions]]

    def _under(self, covariates: Covariates) -> Distribution:
        """Give the law of each row, along the last axis. This one is the same for all."""
        return self

    def _with_drawn_groups(
        self, tested: Covariates, size: int, rng: np.random.Generator
    ) -> Distribution:
        """Give the laws of `size` runs of a test. Each run draws any lots that are left open."""
        return self

    def _curve(self, formula: Callable[..., Any], y: Any) -> Any:
        """Apply one of the `curves` at log time `y`."""
        if self._symbolic or isinstance(y, Variable):
            return formula(self._unfixed, _tensor(y), *map(_tensor, self._arguments))
        return evaluate(formula, self._unfixed, y, *self._arguments)[0]

    def _log_quantile(self, v: Any) -> Any:
        """Give the log time at which the cumulative hazard reaches exp(v)."""
        try:
            return self._curve(type(self._unfixed)._log_quantile, v)
        except NotImplementedError:
            self._numeric("quantile")
        try:
            return properties.invert(
                self, v, self._curve(type(self._unfixed)._rough_log_quantile, v)
            )
        except NotImplementedError:
            return properties.invert(self, v)

    @property
    def _has_closed_quantile(self) -> bool:
        """Whether `log_quantile` is a formula, and not a search."""
        try:
            self._curve(type(self._unfixed)._log_quantile, 0.0)
        except NotImplementedError:
            return False
        return True

    def _log_never(self) -> Any:
        """Give the log of the share of units that last for ever."""
        return self._of_arguments("_log_never") if self._unfixed._may_never_fail else -np.inf

    def _log_mean(self) -> Any:
        """Give the log of the mean life."""
        try:
            return self._of_arguments("_log_mean")
        except NotImplementedError:
            return properties.log_mean(self._numeric("mean"))

    def _of_arguments(self, name: str) -> Any:
        formula = getattr(type(self._unfixed), name)
        if self._symbolic:
            return formula(self._unfixed, *self._arguments)
        return evaluate(formula, self._unfixed, *self._arguments)[0]

    @_at_ages
    def logpdf(self, x: Any) -> Any:
        """Give the log density at each age, accurate even where `pdf` underflows."""
        return self._at_times(curves.logpdf, x, -np.inf, None, -np.inf)

    @_at_ages
    def logcdf(self, x: Any) -> Any:
        """Give the log probability of failure by each age, even where `cdf` underflows."""
        never = self._log_never()
        with np.errstate(divide="ignore"):
            ever = pt.log1mexp(never) if isinstance(never, Variable) else np.log(-np.expm1(never))
        return self._at_times(curves.logcdf, x, -np.inf, -np.inf, ever)

    @_at_ages
    def logsf(self, x: Any) -> Any:
        """Give the log reliability at each age, accurate even where `sf` underflows."""
        return self._at_times(curves.logsf, x, 0.0, 0.0, self._log_never())

    @_at_ages
    def pdf(self, x: Any) -> Any:
        """Give the density: the probability of failure per unit of time, at each age."""
        return _exp(self.logpdf(x))

    @_at_ages
    def cdf(self, x: Any) -> Any:
        """Give the fraction of units that have failed by each age."""
        return _exp(self.logcdf(x))

    @_at_ages
    def sf(self, x: Any) -> Any:
        """Give the reliability: the fraction of units that still work at each age.

        Examples
        --------
        >>> bc.Weibull().at(shape=2, scale=100).sf([50, 100]).round(3)
        array([0.779, 0.368])
        """
        return _exp(self.logsf(x))

    @_at_ages
    def hazard(self, x: Any) -> Any:
        """Give the failures per unit of time, for each unit that still works at that age."""
        return _exp(self._at_times(curves.loghazard, x, -np.inf, None, None))

    def quantile(self, p: Any) -> Any:
        """Give the age by which a fraction has failed.

        Parameters
        ----------
        p : float or array_like
            The fraction failed, from 0 to 1. The B10 life is at 0.1.

        Returns
        -------
        float or ndarray
            The age for each fraction. It is ``inf`` if so many units never fail.

        Raises
        ------
        DataError
            If `p` is outside 0 to 1, or a PyTensor expression is needed and the family has none.

        Examples
        --------
        >>> bc.Weibull().at(shape=2, scale=100).quantile([0.1, 0.5]).round(1)
        array([32.5, 83.3])
        """
        if isinstance(p, Variable):
            return _exp(self._log_quantile(pt.log(-pt.log1p(-_tensor(p)))))
        p = as_numbers(p, "p")
        require((p >= 0) & (p <= 1), p, "p", "it must lie between 0 and 1. Write 10% as 0.1.")
        inside = (p > 0) & (p < 1)
        y = self._log_quantile(np.log(-np.log1p(-np.where(inside, p, 0.5))))
        return _exp(y + np.where(inside, 0.0, np.where(p == 0, -np.inf, np.inf)))

    def mean(self) -> Any:
        """Give the mean life.

        Returns
        -------
        float or ndarray
            The mean, which is ``inf`` where it does not exist.

        Raises
        ------
        DataError
            If a PyTensor expression is needed and the family has none.
        """
        return _exp(self._log_mean())

    def rvs(self, size: int | tuple[int, ...] | None = None, random_seed: Seed = None) -> Any:
        """Draw lives at random.

        Parameters
        ----------
        size : int or tuple of int, optional
            The shape of the result. By default there is one life for each law.
        random_seed : int or numpy.random.Generator, optional
            Give one to get the same draws again.

        Returns
        -------
        float or ndarray
            The lives, with ``inf`` for a unit that never fails.

        Raises
        ------
        DataError
            If the parameters are PyTensor variables.

        Examples
        --------
        >>> bc.Weibull().at(shape=2, scale=100).rvs(5, random_seed=1).shape
        (5,)
        """
        shape = (
            self._numeric("rvs")._array_shape if size is None else as_counts(size, "size").tolist()
        )
        lives = math.prod(shape)
        require_memory(_BYTES_TO_A_LIFE * lives, f"A sample of {lives:,} lives", "Lower size.")
        return _exp(self._log_quantile(np.log(as_generator(random_seed).exponential(size=shape))))

    def hazard_turning_points(self) -> Array:
        """Give the ages at which the hazard peaks or bottoms out.

        Returns
        -------
        ndarray
            At most one peak and one trough, ascending. It is empty if the hazard never turns.

        Raises
        ------
        DataError
            Unless each parameter is one number.

        Examples
        --------
        >>> bc.InverseWeibull().at(shape=2, scale=1).hazard_turning_points().round(4)
        array([1.0695])
        """
        one = as_distribution(self, "The distribution")
        times = np.exp([properties.log_turning_point(one, peak) for peak in (True, False)])
        return np.sort(times[~np.isnan(times)])

    @property
    def _array_shape(self) -> tuple[int, ...]:
        """The shape of the parameter arrays: empty for a single law."""
        return np.broadcast_shapes(*map(np.shape, self._arguments))

    def _flat(self) -> Distribution:
        """Give the parameter arrays one axis."""
        shape = self._array_shape
        return Distribution(
            self.family, [np.broadcast_to(a, shape).ravel() for a in self._arguments]
        )

    def _pick(self, index: Any) -> Distribution:
        """Index the parameter arrays."""
        shape = self._array_shape
        return Distribution(
            self.family, [np.broadcast_to(a, shape)[index] for a in self._arguments]
        )

    def _numeric(self, what: str) -> Distribution:
        if self._symbolic:
            raise DataError(
                f"{what} has no PyTensor expression for {self.family!r}. "
                "Call it with numbers as parameters, such as the posterior draws."
            )
        return self

    def _at_times(self, formula: Callable[..., Any], x: Any, below: float, *ends: Any) -> Any:
        """Apply a curve at times, with its values below 0, at 0 and at inf (None: the limit)."""
        if self._symbolic or isinstance(x, Variable):
            x = _tensor(x)
            inside = (x > 0) & (x < np.inf)
            value = self._curve(formula, pt.log(pt.switch(inside, x, 1.0)))
            last = np.nan if ends[1] is None else ends[1]
            return pt.switch(inside, value, pt.switch(x <= 0, below, last))
        x = as_numbers(x, "x")
        require(~np.isnan(x), x, "x", "it must be a time.")
        value = self._curve(formula, np.log(np.where((x > 0) & (x < np.inf), x, 1.0)))
        for edge, side, known in ((0.0, -1, ends[0]), (np.inf, 1, ends[1])):
            if (x == edge).any():
                end = properties.limit(self, formula, side) if known is None else known
                value = np.where(x == edge, end, value)
        return _plain(np.where(x < 0, below, value))

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Distribution)
            and other.family == self.family
            and all(map(np.array_equal, self._arguments, other._arguments))
        )

    def __hash__(self) -> int:
        return hash(self.family)

    def __repr__(self) -> str:
        values = (
            f"{name}={value:.6g}" if isinstance(value, float) else f"{name}={value}"
            for name, value in self.params.items()
        )
        return f"{self.family!r}.at({', '.join(values)})"


def as_distribution(value: Any, name: str) -> Distribution:
    """Give `value` if it is one law with numbers as its parameters."""
    example = "a distribution such as bc.Weibull().at(shape=2, scale=100)"
    distribution = as_instance(value, Distribution, name, example)
    if distribution._symbolic or distribution._array_shape:
        raise DataError(f"{name} must have one number for each parameter, as in {example}.")
    return distribution


def checked_values(
    owner: object, definitions: Sequence[Parameter], params: Mapping[str, Any]
) -> dict[str, Any]:
    """Give a value for each parameter, in order, after checking the names and the numbers."""
    names = [parameter.name for parameter in definitions]
    for name in params:
        as_choice(name, names, f"parameter of {owner!r}:")
    if missing := [name for name in names if name not in params]:
        raise DataError(f"{owner!r} needs a value for {' and '.join(missing)} as well.")
    return {x.name: checked_value(params[x.name], x) for x in definitions}


def checked_value(value: Any, parameter: Parameter) -> Any:
    """Give a variable, or numbers that the parameter can take."""
    if isinstance(value, Variable):
        return value
    array = as_numbers(value, parameter.name)
    support = parameter.support
    inside = ((array > support.low) & (array < support.high)) | (array == parameter.neutral)
    rule = "above 0, and at most 1" if parameter.neutral == 1 else support.rule
    require(inside, array, parameter.name, f"it must be {rule}.")
    return _plain(array)


@lru_cache(maxsize=256)
def _unfixed(family: Any) -> Any:
    """A search makes thousands of laws of one family."""
    return family._whole_and_known()[0]._default_form


def _tensor(value: Any) -> Any:
    if isinstance(value, Variable):
        return pt.cast(value, "float64")
    return pt.as_tensor_variable(np.asarray(value, dtype=float))


def _plain(value: Array) -> Any:
    return value if np.ndim(value) else float(value)


def _exp(value: Any) -> Any:
    if isinstance(value, Variable):
        return pt.exp(value)
    with np.errstate(over="ignore"):
        return _plain(np.exp(value))
