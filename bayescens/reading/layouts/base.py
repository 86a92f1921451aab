"""`Layout`: how to recognise one kind of table, and how to make its rows."""

from abc import ABC, abstractmethod
from typing import ClassVar

from bayescens.reading.cells.column import Column
from bayescens.reading.tables.rows import Rows
from bayescens.reading.tables.table import Roles, Table
from bayescens.reading.tables.values import Values


class Layout(ABC):
    """One reading of a table."""

    name: ClassVar[str]
    """The value of `layout=` that chooses it."""
    takes: ClassVar[frozenset[str]]
    """The options that apply. Any other rules the layout out."""
    chains_rows: ClassVar[bool] = False
    """Whether a row's meaning depends on the rows around it."""

    def __init__(self, table: Table) -> None:
        self.table = table

    @abstractmethod
    def recognises(self) -> bool:
        """Tell whether the table is of this kind. Raise if only the user can say."""

    @abstractmethod
    def roles(self) -> Roles:
        """Give the column of each role, or raise and say which option names it."""

    @abstractmethod
    def rows(self, roles: Roles, values: Values) -> Rows:
        """Make the rows."""

    def note(self, text: str) -> None:
        """Add to the account of how the table was understood."""
        self.table.grid.notes.append(text)


def present(**roles: Column | None) -> Roles:
    """Give the roles that have a column."""
    return {role: column for role, column in roles.items() if column}
