"""A notebook offers the documented members of what users hold, and no others."""

import inspect

import pytest

import bayescens as bc
from bayescens.support.docstrings import sections
from docs.public import find, listed_names
from tests.surface import held_by_users


def is_documented(cls, name):
    """A method has numpydoc sections of its own, and an attribute is named in its class's."""
    members = [getattr(base, name) for base in cls.__mro__ if name in vars(base)]
    if any(len(sections(inspect.getdoc(x))) > 1 for x in members if inspect.isroutine(x)):
        return True
    lines = "\n".join(base.__doc__ or "" for base in cls.__mro__).splitlines()
    return any(name in line.split(" : ")[0].replace(",", " ").split()[:8] for line in lines)


def undocumented(thing):
    cls = thing if inspect.isclass(thing) else type(thing)
    inherited = {x for base in cls.__mro__ if "bayescens" not in base.__module__ for x in dir(base)}
    offered = {name for name in dir(thing) if not name.startswith("_")} - inherited
    return sorted(name for name in offered if not is_documented(cls, name))


def test_every_member_without_an_underscore_is_documented():
    classes = [x for x in map(find, listed_names()) if inspect.isclass(x)]
    found = {repr(x)[:40]: undocumented(x) for x in (*classes, *held_by_users().values())}
    assert {name: members for name, members in found.items() if members} == {}


@pytest.mark.parametrize("name", ["helper", "lot"])
def test_an_undocumented_member_is_found(name):
    thing = bc.Weibull()
    vars(thing)[name] = 1
    assert undocumented(thing) == [name]
