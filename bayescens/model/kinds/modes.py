"""Independent failure modes. The first to strike ends the life, so the hazards add up."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial, reduce
from typing import Any, Self

import pytensor.tensor as pt

from bayescens.compiling.program import Tensor
from bayescens.data.cells import is_unknown, key_of
from bayescens.data.modes import UNKNOWN, label_of
from bayescens.model.assembly import Assembly, ModeLabels, side_by_side
from bayescens.model.compound import Compound
from bayescens.model.hints import Hints, Inspection
from bayescens.model.kinds.early_modes import EarlyModes, check_order
from bayescens.model.kinds.modes_in_data import ModesInData, check_integrals
from bayescens.model.spec import ModelSpec, as_spec, assembled
from bayescens.model.transform import Transform
from bayescens.numerics.tails import log_sum
from bayescens.support.errors import DataError
from bayescens.support.notes import Note
from bayescens.support.public_calls import public

_MOST_MODES = 12
# The key of the one model that serves for every mode.
_EACH = ""


@public
class Modes(ModelSpec, Compound):  # type: ignore[override]
    r"""Several independent ways to fail, each with its own law.

    The parameters are named "wear.shape" and so on. A result answers for the whole unit, and its
    views ``mode(name)`` and ``without(name)`` for one mode, or for the others. Where no cause is
    recorded, a `LimitedFailure` mode is taken to strike earlier than the others.

    Parameters
    ----------
    model : Family, model, or dict of them
        One for every mode in the data, or one for each by its label. Either way, each mode has
        parameters of its own.

    Attributes
    ----------
    parameters : tuple of str
        The parameters' names. Without a dict, "mode" stands for the labels that the data will give.

    Raises
    ------
    DataError
        If there are no modes or more than 12, two labels differ only in case or spaces, or a mode
        has modes itself.

    Notes
    -----
    The first mode to strike ends the life. With :math:`G_j` the cdf of mode :math:`j` alone,

    .. math:: F(x) = 1 - \prod_j \left(1 - G_j(x)\right)

    Examples
    --------
    >>> bc.Modes({"wear": bc.Weibull(), "surge": bc.Exponential()}).parameters
    ('wear.shape', 'wear.scale', 'surge.scale')
    """

    def __init__(self, model: Any) -> None:
        if not isinstance(model, Mapping):
            self._inner_families = {_EACH: as_spec(model)}
        elif model and len({key_of(label_of(name)) for name in model} - {UNKNOWN}) == len(model):
            self._inner_families = {f"{label_of(name)}.": as_spec(x) for name, x in model.items()}
        else:
            raise DataError(
                f"The modes are {list(model)}, but they must be labels that differ in more than "
                'case or spaces, as in {"wear": bc.Weibull(), "surge": bc.Exponential()}.'
            )
        self._assemble(ModeLabels())

    @property
    def _modes(self) -> tuple[str, ...]:  # type: ignore[override]
        return tuple(prefix[:-1] for prefix in self._inner_families)

    @property
    def _by_mode(self) -> dict[str, Any]:
        return dict(zip(self._modes, self._inner_families.values(), strict=True))

    def _assemble(self, labels: ModeLabels) -> Assembly:
        each = self._inner_families.get(_EACH)
        models = dict.fromkeys(_modes_for(each, labels), each) if each else self._named(labels)
        if len(models) > _MOST_MODES:
            raise DataError(
                f"There are {len(models)} modes, but {_MOST_MODES} is the most. Give the rare ones "
                'one label, such as "other".'
            )
        parts = {f"{mode}.": assembled(model, ModeLabels()) for mode, model in models.items()}
        for prefix, part in parts.items():
            if part.family._modes:
                raise DataError(
                    f"The mode {prefix[:-1]!r} has modes itself. List them all in one bc.Modes."
                )
        return side_by_side(self, parts)

    def _named(self, labels: ModeLabels) -> dict[str, Any]:
        in_data = labels.in_data or ()
        if others := [x for x in in_data if key_of(x) not in map(key_of, self._modes)]:
            raise DataError(
                f"The data have the mode {others[0]!r}, but the model has only "
                f"{', '.join(map(repr, self._modes))}. Give it a family too."
            )
        for name in self._modes:
            if is_unknown(name) and in_data and name not in in_data:
                raise DataError(
                    f"The model has the mode {name!r}, but in data that label means that the "
                    'cause is not known. For a mode of its own, call it "other" in both.'
                )
        return self._by_mode

    @property
    def title(self) -> str:  # type: ignore[override]
        titles = dict.fromkeys(family.title for family in self._inner_families.values())
        return f"{' and '.join(titles)} modes"

    def _log_survival(self, y: Tensor, *arguments: Tensor) -> Tensor:
        return sum(family._log_survival(y, *share) for family, share in self._shares(arguments))

    def _log_hazard(self, y: Tensor, *arguments: Tensor) -> Tensor:
        return log_sum([family._log_hazard(y, *share) for family, share in self._shares(arguments)])

    def _log_density(self, y: Tensor, *arguments: Tensor) -> Tensor:
        return self._log_hazard(y, *arguments) + self._log_survival(y, *arguments)

    def _log_cdf(self, y: Tensor, *arguments: Tensor) -> Tensor:
        """Add the chances that each mode has struck, and none of those listed before it."""
        terms = []
        spared = 0.0
        for family, share in self._shares(arguments):
            terms.append(spared + family._log_cdf(y, *share))
            spared = spared + family._log_survival(y, *share)
        is_late = spared < -1.0
        return pt.switch(
            is_late, pt.log1p(-pt.exp(pt.switch(is_late, spared, -1.0))), log_sum(terms)
        )

    def _log_mode_density(self, y: Tensor, mode: Tensor, *arguments: Tensor) -> Tensor:
        """Give the log density of log life for failures of the mode at this position."""
        return sum(
            pt.switch(
                pt.eq(mode, j), family._log_density(y, *share), family._log_survival(y, *share)
            )
            for j, (family, share) in enumerate(self._shares(arguments))
        )

    def _log_spared(self, y: Tensor, mode: Tensor, *arguments: Tensor) -> Tensor:
        """Give the log probability that no other mode strikes a failing unit before `y`."""
        return sum(
            pt.switch(pt.eq(mode, j), 0.0, family._log_survival(y, *share))
            for j, (family, share) in enumerate(self._shares(arguments))
        )

    def _rough_log_quantile(self, v: Tensor, *arguments: Tensor) -> Tensor:
        each = [family._rough_log_quantile(v, *share) for family, share in self._shares(arguments)]
        return reduce(pt.minimum, each)

    @property
    def _may_never_fail(self) -> bool:  # type: ignore[override]
        return all(family._may_never_fail for family in self._inner_families.values())

    def _log_never(self, *arguments: Tensor) -> Tensor:
        return sum(family._log_never(*share) for family, share in self._shares(arguments))

    def _hints(self, transform: Transform) -> Hints:
        laws = [part.transform.signature for part in transform.parts]
        hints = ModesInData(self._modes, [laws.count(law) > 1 for law in laws]).hints
        order = partial(EarlyModes.test_for, transform)
        return replace(hints, order_of_modes=order, check_fit=self._check_fit)

    def _check_fit(self, fitted: Inspection, _: list[int]) -> list[Note]:
        return check_order(fitted) + check_integrals(fitted, self._modes)

    def _to_record(self, record_of: Callable[[Any], Any]) -> dict[str, Any]:
        if each := self._inner_families.get(_EACH):
            return {"of": record_of(each)}
        return {"modes": [[mode, record_of(model)] for mode, model in self._by_mode.items()]}

    @classmethod
    def _from_record(cls, record: Mapping[str, Any], model_from: Callable[[Any], Any]) -> Self:
        if "of" in record:
            return cls(model_from(record["of"]))
        return cls({mode: model_from(inner) for mode, inner in record["modes"]})

    def __repr__(self) -> str:
        return f"Modes({self._inner_families.get(_EACH) or self._by_mode!r})"


def _modes_for(each: Any, labels: ModeLabels) -> Sequence[str]:
    """Give the modes in the data, or with no data, those that the parameters' names show."""
    if labels.in_data is None:
        definitions = assembled(each, ModeLabels()).family._definitions
        ends = "|".join(re.escape(parameter.name) for parameter in definitions)
        found = (re.match(rf"(.*?)\.(?:{ends})(?::|$)", name, re.DOTALL) for name in labels.names)
        return [match[1] for match in found if match] or ["mode"]
    if not labels.in_data:
        raise DataError(
            "No failure in the data has a mode. Give them with mode=, in bc.read, bc.LifeData or a "
            "scheme's observe."
        )
    return labels.in_data
