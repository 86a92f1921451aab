"""`Public`: the base of the classes that users hold, whose `dir` lists only what is documented.

That is each method whose docstring has numpydoc sections, and each name in a section of the class's
docstring. The other members still work, but a notebook does not offer them.
"""

import inspect
from abc import ABCMeta
from collections.abc import Iterable

from bayescens.data.docstrings import entries, sections


def _is_offered(cls: type, name: str) -> bool:
    owners = [base for base in cls.__mro__ if name in vars(base)]
    if name.startswith("_") or not (owners or [cls])[0].__module__.startswith("bayescens."):
        return True
    if any(len(sections(inspect.getdoc(getattr(base, name)))) > 1 for base in owners):
        return inspect.isroutine(getattr(cls, name))
    docs = (sections(base.__doc__) for base in cls.__mro__)
    headings = ("Parameters", "Attributes", "Methods")
    return any(name in entries(doc.get(heading, "")) for doc in docs for heading in headings)


class _PublicClass(ABCMeta):
    def __dir__(cls) -> Iterable[str]:
        return [name for name in super().__dir__() if _is_offered(cls, name)]


class Public(metaclass=_PublicClass):
    """A user's own subclass keeps all the members that it adds."""

    def __dir__(self) -> Iterable[str]:
        return [name for name in super().__dir__() if _is_offered(type(self), name)]
