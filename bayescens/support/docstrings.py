"""Parts of numpydoc docstrings, so that what several functions share is written once."""

import inspect
import re
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T", bound=Callable[..., object])
_ORDER = ("Parameters", "Attributes", "Methods", "Returns", "Raises", "Warns", "Notes", "Examples")


def sections(docstring: str | None) -> dict[str, str]:
    """Give the text under each heading. What comes before the first has the key ""."""
    summary, *rest = re.split(r"\n*^(\w+)\n---+\n", inspect.cleandoc(docstring or ""), flags=re.M)
    return {"": summary} | dict(zip(rest[::2], rest[1::2], strict=True))


def entries(section: str) -> dict[str, str]:
    """Give the entry that describes each name in a section. Several names may have one."""
    found = re.findall(r"^(\*{0,2}([\w, ]*\w).*(?:\n .*)*)", section, flags=re.M)
    return {name: entry for entry, names in found for name in names.split(", ")}


def sharing(text: str | None) -> Callable[[T], T]:
    """Add to a docstring the sections of `text` that it lacks, and the arguments that it lacks."""
    shared = sections(text)

    def complete(target: T) -> T:
        found = shared | sections(target.__doc__)
        if "Parameters" in shared:
            known = entries(shared["Parameters"]) | entries(found["Parameters"])
            in_order = (known[x] for x in inspect.signature(target).parameters if x in known)
            found["Parameters"] = "\n".join(dict.fromkeys(in_order))
        headings = sorted(filter(None, found), key=_ORDER.index)
        parts = (f"{name}\n{'-' * len(name)}\n{found[name]}" for name in headings)
        target.__doc__ = "\n\n".join([found[""], *parts])
        return target

    return complete
