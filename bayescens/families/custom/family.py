"""`CustomFamily`: a law that a user gives by one formula."""

import copy
import itertools
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
import pytensor.tensor as pt

from bayescens.compiling.program import Tensor, building
from bayescens.compiling.running import evaluate
from bayescens.families import curves
from bayescens.families.base import Family
from bayescens.families.custom import dimensions
from bayescens.families.custom.traced import Traced
from bayescens.families.parameter import POSITIVE, Parameter, support_between
from bayescens.numerics.tails import log_one_minus_exp
from bayescens.support.arguments import as_choice, as_instance, shown
from bayescens.support.errors import DataError

# Names that results use for their own columns and dimensions.
_TAKEN = {"x", "life", "row", "chain", "draw", "loglik", "status"}
# The attribute in which a frozen copy keeps its formulas.
_TRACES = "_bayescens_traces"
_MOST_KNOWN = 256


class _Traces(NamedTuple):
    logsf: Traced | None
    logcdf: Traced | None


_KNOWN: dict[_Traces, _Traces] = {}
_PARAMETERS: dict[tuple[_Traces, tuple[Parameter, ...]], tuple[Parameter, ...]] = {}


class CustomFamily(Family):
    """The base of a family of your own, given by one formula.

    Derive from it and name the `parameters`. Then write a method ``logsf`` (the log survival) or
    ``logcdf`` with PyTensor, which takes the time and then each parameter. The density comes by
    differentiation, and quantiles by inversion. Writing both formulas keeps both tails exact.

    A formula may read the family's attributes. A distribution or a result keeps them as they were
    when it was made.

    Attributes
    ----------
    parameters : tuple of str
        The parameters' names, which you set on the class.
    bounds : dict, optional
        The open range of each parameter that is not simply positive, as in
        ``bounds = {"mu": (-np.inf, np.inf), "p": (0, 1)}``.
    title : str
        The family's name in tables and plots. By default it is the name of the class.

    Raises
    ------
    DataError
        When the class is defined, if it has no formula, its parameters' names are missing,
        repeated or reserved, or its bounds are reversed or name no parameter. When it is first
        used, if the formula is not that of a lifetime law.

    Examples
    --------
    >>> import pytensor.tensor as pt
    >>> class Lomax(bc.CustomFamily):
    ...     parameters = ("shape", "scale")
    ...
    ...     def logsf(self, x, shape, scale):
    ...         return -shape * pt.log1p(x / scale)
    >>> round(Lomax().at(shape=3, scale=10).mean(), 6)
    5.0
    """

    bounds: Mapping[str, tuple[float, float]] = MappingProxyType({})

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        names = getattr(cls, "parameters", None)
        valid = isinstance(names, tuple | list) and all(
            isinstance(n, str) and n.isidentifier() for n in names
        )
        if not valid or not names or len(set(names)) < len(names) or _TAKEN & set(names):
            raise DataError(
                f"{cls.__name__}.parameters is {shown(names)}, but it must be distinct names, none "
                f'of {sorted(_TAKEN)}, as in parameters = ("shape", "scale").'
            )
        cls.parameters, cls.title = tuple(names), cls.__dict__.get("title", cls.__name__)
        if not (hasattr(cls, "logsf") or hasattr(cls, "logcdf")):
            raise DataError(
                f"{cls.__name__} needs a method logsf(self, x, {', '.join(names)}) or logcdf with "
                "the same arguments."
            )
        _bounded(cls)

    @property
    def _definitions(self) -> tuple[Parameter, ...]:
        bare = _bounded(self)
        if _TRACES not in vars(self):
            return self._frozen()._definitions
        key = (self._formulas, bare)
        if (found := _PARAMETERS.get(key)) is None:
            found = _PARAMETERS[key] = dimensions.parameters_of(self, bare)
        return found

    def _frozen(self) -> Family:
        # The formulas may read attributes or globals, so only their graphs say what they are now.
        snapshot = copy.copy(self)
        vars(snapshot)[_TRACES] = _checked(self._trace(), snapshot)
        return snapshot

    def _trace(self) -> _Traces:
        traces = {
            name: Traced.of(getattr(self, name), self.parameters) if hasattr(self, name) else None
            for name in _Traces._fields
        }
        return _Traces(**traces)

    @property
    def _formulas(self) -> _Traces:
        return vars(self).get(_TRACES) or self._trace()

    def _log_survival(self, y: Tensor, *arguments: Tensor) -> Tensor:
        if logsf := self._formulas.logsf:
            return logsf.value(y, *arguments)
        return log_one_minus_exp(self._log_cdf(y, *arguments))

    def _log_cdf(self, y: Tensor, *arguments: Tensor) -> Tensor:
        if logcdf := self._formulas.logcdf:
            return logcdf.value(y, *arguments)
        return log_one_minus_exp(self._log_survival(y, *arguments))

    def _log_density(self, y: Tensor, *arguments: Tensor) -> Tensor:
        logsf, logcdf = self._formulas
        tail = logsf or logcdf
        assert tail is not None
        slope = tail.slope(y, *arguments)
        return tail.value(y, *arguments) + pt.log(-slope if logsf else slope)

    def _log_hazard(self, y: Tensor, *arguments: Tensor) -> Tensor:
        if logsf := self._formulas.logsf:  # far out, the density and the survival would cancel
            return pt.log(-logsf.slope(y, *arguments))
        return super()._log_hazard(y, *arguments)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, CustomFamily) or type(other) is not type(self):
            return False
        return other._formulas == self._formulas and other.bounds == self.bounds

    __hash__ = Family.__hash__


def _bounded(family: CustomFamily | type[CustomFamily]) -> tuple[Parameter, ...]:
    """Give the parameters with their supports, after checking the bounds."""
    owner = family.title
    names = family.parameters
    bounds = as_instance(family.bounds, Mapping, f"{owner}.bounds", 'a dict such as {"p": (0, 1)}')
    supports = {}
    for name, ends in bounds.items():
        as_choice(name, names, f"parameter in {owner}.bounds:")
        try:
            low, high = map(float, ends)
        except (TypeError, ValueError):
            low = high = np.nan
        if isinstance(ends, str) or not low < high:
            raise DataError(
                f"{owner}.bounds[{name!r}] is {shown(ends)}, but it must be two numbers with the "
                "lower one first, as in (0, 1) or (-np.inf, np.inf)."
            )
        supports[name] = support_between(low, high)
    return tuple(Parameter(name, supports.get(name, POSITIVE)) for name in names)


def _checked(traces: _Traces, family: CustomFamily) -> _Traces:
    """Give equal traces that are known to be a law. A law is checked only once."""
    with building():
        if traces not in _KNOWN:
            vars(family)[_TRACES] = _Traces(*(trace and trace.settled() for trace in traces))
            _require_law(family)
            if len(_KNOWN) >= _MOST_KNOWN:
                _KNOWN.clear()
                _PARAMETERS.clear()
            _KNOWN[traces] = traces
        return _KNOWN[traces]


def _require_law(family: CustomFamily) -> None:
    # Some values may lie outside the family's own range, so one set that passes is enough.
    trials = (x.link.back(np.log([0.6, 1.7])).round(12) for x in _bounded(family))
    values = np.array(list(itertools.product(*trials)))
    y, arguments = np.linspace(-3, 3, 13), values.T[:, :, None]
    cdf, survival = (
        np.exp(evaluate(f, family, y, *arguments)[0].clip(max=1))
        for f in (curves.logcdf, curves.logsf)
    )
    rises = (np.diff(cdf) > -1e-9).all(axis=1) & (np.ptp(cdf, axis=1) > 0)
    if not (rises & (np.abs(cdf + survival - 1) < 1e-6).all(axis=1)).any():
        at = dict(zip(family.parameters, values[0].tolist(), strict=True))
        raise DataError(
            f"{family.title} is not a lifetime law: at {at} and x = 1 it gives a cdf of "
            f"{cdf[0, 6]:.3g} and a survival of {survival[0, 6]:.3g}. logsf must be the "
            "logarithm of a survival that falls from 1, and logcdf that of its complement."
        )
