"""`Choice`: one of several laws, as the first parameter says. An average's draws are of this."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pytensor.tensor as pt

from bayescens.compiling.program import Tensor
from bayescens.families.base import Family
from bayescens.families.parameter import REAL, Parameter, Role
from bayescens.model.compound import Compound
from bayescens.model.hints import Hints, NoMaximum
from bayescens.model.transform import Transform

CHOICE = Parameter("choice", REAL, role=Role.LABEL)


class Choice(Compound):
    """The parameter is the position of the law that holds. The others' parameters are idle."""

    _own_parameters = (CHOICE,)

    def __init__(self, families: Mapping[str, Family]) -> None:
        self._inner_families = {f"{label}.": family for label, family in families.items()}

    @classmethod
    def among(cls, transforms: Mapping[str, Transform]) -> Transform:
        """Give the transform that has each of these as a part, in the same coordinates."""
        family = cls({label: own.family for label, own in transforms.items()})
        parts = dict(zip(family._inner_families, transforms.values(), strict=True))
        return Transform.around(family, parts)

    @property
    def title(self) -> str:  # type: ignore[override]
        return f"average of {' and '.join(prefix[:-1] for prefix in self._inner_families)}"

    def _chosen(
        self, formula: str, inputs: Sequence[Tensor], arguments: Sequence[Tensor]
    ) -> Tensor:
        each = [getattr(part, formula)(*inputs, *share) for part, share in self._shares(arguments)]
        return _one_of(each, arguments[0])

    def _log_density(self, y: Tensor, *arguments: Tensor) -> Tensor:
        return self._chosen("_log_density", [y], arguments)

    def _log_cdf(self, y: Tensor, *arguments: Tensor) -> Tensor:
        return self._chosen("_log_cdf", [y], arguments)

    def _log_survival(self, y: Tensor, *arguments: Tensor) -> Tensor:
        return self._chosen("_log_survival", [y], arguments)

    def _log_hazard(self, y: Tensor, *arguments: Tensor) -> Tensor:
        return self._chosen("_log_hazard", [y], arguments)

    def _log_quantile(self, v: Tensor, *arguments: Tensor) -> Tensor:
        return self._chosen("_log_quantile", [v], arguments)

    def _rough_log_quantile(self, v: Tensor, *arguments: Tensor) -> Tensor:
        return self._chosen("_rough_log_quantile", [v], arguments)

    def _log_mean(self, *arguments: Tensor) -> Tensor:
        return self._chosen("_log_mean", [], arguments)

    @property
    def _may_never_fail(self) -> bool:  # type: ignore[override]
        return any(family._may_never_fail for family in self._inner_families.values())

    def _log_never(self, *arguments: Tensor) -> Tensor:
        shares = self._shares(arguments)
        each = [part._log_never(*own) if part._may_never_fail else -np.inf for part, own in shares]
        return _one_of(each, arguments[0])

    def _hints(self, transform: Transform) -> Hints:
        reason = "an average of fits has no likelihood of its own to maximize"
        return Hints(
            no_maximum=lambda batch: [NoMaximum(np.ones(len(batch), dtype=bool), lambda: reason)]
        )

    def __repr__(self) -> str:
        return f"average({', '.join(repr(prefix[:-1]) for prefix in self._inner_families)})"


def _one_of(values: Sequence[Tensor], position: Tensor) -> Tensor:
    result = values[0]
    for j, value in enumerate(values[1:], start=1):
        result = pt.switch(position > j - 0.5, value, result)
    return result
