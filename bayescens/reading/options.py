"""What the user said about a table, and how messages name each option."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

COLUMN_OPTIONS = (
    "time",
    "status",
    "count",
    "removed",
    "lower",
    "upper",
    "failures",
    "survivors",
    "entry",
    "right_truncation",
    "start_date",
    "end_date",
    "in_service",
)
_SETTINGS = ("failure_code", "codes", "as_of", "dayfirst", "id", "warranty")


@dataclass(frozen=True)
class Options:
    """The arguments of `read` that say what the cells mean."""

    columns: Mapping[str, Any] = field(default_factory=dict)
    """The column that the user named for each role."""
    ignore: Sequence[Any] = ()
    covariates: Sequence[Any] = ()
    mode: Sequence[Any] = ()
    """One column of causes, or a column of 0 and 1 for each."""
    id: Any = None
    fill_down: Sequence[Any] = ()
    missing: Sequence[Any] | None = None
    warranty: int | None = None
    layout: str | None = None
    failure_code: Any = None
    codes: Mapping[Any, str] | None = None
    unit: str | None = None
    as_of: Any = None
    dayfirst: bool | None = None
    decimal: str | None = None

    @property
    def given(self) -> set[str]:
        """The options that only some layouts take."""
        return {*self.columns, *(name for name in _SETTINGS if getattr(self, name) is not None)}

    @property
    def names(self) -> list[Any]:
        """The columns that the user named, by which the header can be known."""
        ids = [] if self.id is None else [self.id]
        return [*self.columns.values(), *self.covariates, *self.mode, *ids]


def option(name: str) -> str:
    """Name an option as Python and the command line spell it."""
    return f"{name}= (--{name.replace('_', '-')})"


def layout_option(name: str) -> str:
    """Name the option that chooses a layout."""
    return f'layout="{name}" (--layout {name})'
