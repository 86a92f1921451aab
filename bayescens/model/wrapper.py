"""`Wrapper`: the base of a model that adds one parameter to another."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Self

from bayescens.data.errors import DataError
from bayescens.families.parameter import Parameter
from bayescens.model.assembly import Assembly, ModeLabels
from bayescens.model.compound import Compound
from bayescens.model.spec import ModelSpec, as_spec, assembled


class Wrapper(ModelSpec, Compound):  # type: ignore[override]
    """It is both what the user writes and, once it is around a family, the family that results.

    A subclass names its `parameter` and writes its formulas. Their first argument is that
    parameter on its link's scale, and the others are those of `inner`.
    """

    parameter: ClassVar[Parameter]
    adjective: ClassVar[str]
    """What its title puts before that of `inner`."""

    def __init__(self, model: Any) -> None:
        self.own_parameters = (self.parameter,)
        self.inner_families = {"": as_spec(model)}
        self.assemble(ModeLabels())

    @property
    def inner(self) -> Any:
        """What it wraps."""
        return self.inner_families[""]

    model = inner

    def assemble(self, labels: ModeLabels) -> Assembly:
        assembly = assembled(self.inner, labels)
        if any(x.name == self.parameter.name for x in assembly.family.definitions):
            raise DataError(
                f"{self.inner!r} has a {self.parameter.name} already. Wrap it only once."
            )
        return assembly._replace(family=self.around({"": assembly.family}))

    @property
    def title(self) -> str:  # type: ignore[override]
        return f"{self.adjective} {self.inner.title}"

    @property
    def modes(self) -> tuple[str, ...]:  # type: ignore[override]
        return self.inner.modes

    def to_record(self, record_of: Callable[[Any], Any]) -> dict[str, Any]:
        return {"of": record_of(self.inner)}

    @classmethod
    def from_record(cls, record: Mapping[str, Any], model_from: Callable[[Any], Any]) -> Self:
        return cls(model_from(record["of"]))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.inner!r})"
