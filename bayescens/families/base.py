"""`Family`: one law, as graphs in log time `y`.

The formulas take *arguments*, one for each parameter, which do not overflow where it would. A
family maps them to its *linked* parameters, such as their logarithms, and to *coordinates*, which
are unbounded and nearly independent. The j-th moves the j-th parameter, and perhaps later ones.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from types import MappingProxyType
from typing import Any

from bayescens.compiling.program import Tensor
from bayescens.families.distribution import Distribution
from bayescens.families.fixed import Fixed
from bayescens.families.parameter import Parameter
from bayescens.families.scan import Scan
from bayescens.support.public_calls import public


@public
class Family(ABC):
    """A family of lifetime laws: the base of `Weibull`, `LogNormal` and the others.

    Give one to `fit` or `estimate` to learn its parameters from data. To write a family of your
    own, derive from `CustomFamily`.

    Attributes
    ----------
    parameters : tuple of str
        The parameters' names.
    title : str
        The family's name in tables and plots.

    Examples
    --------
    >>> family = bc.Weibull()
    >>> family.parameters
    ('shape', 'scale')
    >>> family.at(shape=2, scale=100)
    Weibull().at(shape=2, scale=100)
    """

    parameters: tuple[str, ...]
    title: str = ""
    _search_scan: Scan | None = None
    _inner_families: Mapping[str, Any] = MappingProxyType({})
    """The families that it is made of, by the prefix of their parameters' names."""
    _modes: tuple[str, ...] = ()
    """The causes of failure that it tells apart."""
    _components: tuple[str, ...] = ()
    """The kinds of unit that it mixes, apart from any within its inner families."""
    _may_never_fail = False

    def at(self, **params: Any) -> Distribution:
        """Give the distribution at given values of the parameters.

        Parameters
        ----------
        **params : float, array_like or PyTensor variable
            A value for every name in `parameters`. Arrays, such as posterior draws, broadcast
            against each other. Variables are for `CensoredLife` in a PyMC model.

        Returns
        -------
        Distribution
            The law, or an array of laws.

        Raises
        ------
        DataError
            If a name is unknown or left out, or a number is outside its parameter's range.

        Examples
        --------
        >>> round(bc.Weibull().at(shape=2, scale=3).sf(3), 4)
        0.3679
        """
        return Distribution._from_parameters(self._frozen(), params)

    def fix(self, **known: Any) -> Fixed:
        """Give the family with some parameters known, for example from earlier tests.

        Parameters
        ----------
        **known : float
            The known values, by name. At least one parameter must stay free.

        Returns
        -------
        family
            The family of the other parameters. It goes wherever a family goes, and has `at` and
            `fix` too.

        Raises
        ------
        DataError
            If a name is unknown, a value is out of range, or all or none are fixed.

        Examples
        --------
        >>> bc.Weibull().fix(shape=2).parameters
        ('scale',)
        """
        return Fixed._checked(self, known)

    @property
    @abstractmethod
    def _definitions(self) -> tuple[Parameter, ...]:
        """The parameters, each with its part in the law."""

    @property
    def _own_parameters(self) -> tuple[Parameter, ...]:
        """Those that belong to none of its inner families."""
        return self._definitions

    def _frozen(self) -> Family:
        """Give the family as it is now, checked, and safe from later changes to it."""
        return self

    def _require_together(self, values: Mapping[str, Any]) -> None:  # noqa: B027
        """Refuse values of its own parameters that are each in range, but not together."""

    def _whole_and_known(self) -> tuple[Family, dict[str, float]]:
        """Give the family and its known values, as the result of `fix` does too."""
        return self, {}

    @abstractmethod
    def _log_density(self, y: Tensor, /, *arguments: Tensor) -> Tensor:
        """Give the log density of log life."""

    @abstractmethod
    def _log_cdf(self, y: Tensor, /, *arguments: Tensor) -> Tensor:
        """Give the log probability of failure by `y`."""

    @abstractmethod
    def _log_survival(self, y: Tensor, /, *arguments: Tensor) -> Tensor:
        """Give the log probability of surviving `y`."""

    def _log_hazard(self, y: Tensor, /, *arguments: Tensor) -> Tensor:
        """Give the log hazard of log life."""
        return self._log_density(y, *arguments) - self._log_survival(y, *arguments)

    def _log_quantile(self, v: Tensor, /, *arguments: Tensor) -> Tensor:
        """Give the log time at which the cumulative hazard is exp(v), if it has a closed form."""
        raise NotImplementedError

    def _rough_log_quantile(self, v: Tensor, /, *arguments: Tensor) -> Tensor:
        """Give a value from which to search for `log_quantile`, if one is known."""
        return self._log_quantile(v, *arguments)

    def _log_mean(self, *arguments: Tensor) -> Tensor:
        """Give the log of the mean life, if it has a closed form."""
        raise NotImplementedError

    def _log_never(self, *arguments: Tensor) -> Tensor:
        """Give the log of the share of units that last for ever, if some may."""
        raise NotImplementedError

    def _arguments(self, *parameters: Tensor) -> list[Tensor]:
        """Turn parameters into arguments."""
        return list(parameters)

    def _from_linked(self, *linked: Tensor) -> list[Tensor]:
        """Turn linked parameters into arguments."""
        return [
            p.support.link_graph.back(x) for p, x in zip(self._definitions, linked, strict=True)
        ]

    def _to_linked(self, *arguments: Tensor) -> list[Tensor]:
        """Turn arguments into linked parameters."""
        pairs = zip(self._definitions, arguments, strict=True)
        return [parameter.support.link_graph.forward(x) for parameter, x in pairs]

    def _in_scale_form(self, *linked: Tensor) -> list[Tensor]:
        """Put the log scale in place of any linked parameter that stands for the scale."""
        pairs = list(zip(self._definitions, linked, strict=True))
        params = {p.name: p.support.link_graph.back(x) for p, x in pairs}
        return [x / p.power_at(params) if p.stands_for_the_scale else x for p, x in pairs]

    def _from_coordinates(self, *coordinates: Tensor) -> list[Tensor]:
        """Turn coordinates into arguments."""
        return self._from_linked(*coordinates)

    def _to_coordinates(self, *arguments: Tensor) -> list[Tensor]:
        """Turn arguments into coordinates."""
        return self._to_linked(*arguments)

    def _in_coordinates_for(self, known: Collection[str], varying: Collection[str]) -> Family:
        """Give it in coordinates of which each known parameter's is its linked value.

        That of a parameter that varies by row may also have its sign changed, and a term added that
        is the same for every row.
        """
        return self

    @property
    def _default_form(self) -> Family:
        """The family in the form that all share their arguments, coordinates and loops with."""
        return self

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and vars(other) == vars(self)

    def __hash__(self) -> int:
        return hash((type(self), self.parameters))

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"
