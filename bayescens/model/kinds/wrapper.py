"""`Wrapper`: the base of a model that adds one parameter to another."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Self

from bayescens.families.parameter import Parameter
from bayescens.model.assembly import Assembly, ModeLabels
from bayescens.model.compound import Compound
from bayescens.model.spec import ModelSpec, as_spec, assembled
from bayescens.support.errors import DataError
from bayescens.support.public_calls import public


@public
class Wrapper(ModelSpec, Compound):  # type: ignore[override]
    """It is both what the user writes and, once it is around a family, the family that results.

    A subclass names its `parameter` and writes its formulas. Their first argument is that
    parameter on its link's scale, and the others are those of `inner`.
    """

    _parameter: ClassVar[Parameter]
    _adjective: ClassVar[str]
    """What its title puts before that of `inner`."""

    def __init__(self, model: Any) -> None:
        self._own_parameters = (self._parameter,)
        self._inner_families = {"": as_spec(model)}
        self._assemble(ModeLabels())

    @property
    def _inner(self) -> Any:
        """What it wraps."""
        return self._inner_families[""]

    model = _inner

    def _assemble(self, labels: ModeLabels) -> Assembly:
        assembly = assembled(self._inner, labels)
        if any(x.name == self._parameter.name for x in assembly.family._definitions):
            raise DataError(
                f"{self._inner!r} has a {self._parameter.name} already. Wrap it only once."
            )
        return assembly._replace(family=self._around({"": assembly.family}))

    @property
    def title(self) -> str:  # type: ignore[override]
        return f"{self._adjective} {self._inner.title}"

    @property
    def _modes(self) -> tuple[str, ...]:  # type: ignore[override]
        return self._inner._modes

    def _to_record(self, record_of: Callable[[Any], Any]) -> dict[str, Any]:
        return {"of": record_of(self._inner)}

    @classmethod
    def _from_record(cls, record: Mapping[str, Any], model_from: Callable[[Any], Any]) -> Self:
        return cls(model_from(record["of"]))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._inner!r})"
