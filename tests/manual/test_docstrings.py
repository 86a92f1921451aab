"""Everything public is in the reference, and its docstring says how to call it."""

import inspect

import pytest
from numpydoc.docscrape import NumpyDocString

import bayescens as bc
from docs.public import RETURNED, find, listed_names, public_methods

ERRORS = ("bayescens.DataError", "bayescens.EstimationError", "bayescens.InferenceWarning")
EXPORTED = [
    f"{module.__name__}.{name}"
    for module in (bc, bc.plots, bc.datasets)
    for name in module.__all__
    if not inspect.ismodule(getattr(module, name))
]
CALLABLES = {path: find(path) for path in EXPORTED if path not in (*RETURNED, *ERRORS)} | {
    f"{path}.{name}": getattr(find(path), name)
    for path, names in public_methods().items()
    for name in names
}


def faults(function):
    """Give what a docstring lacks, and what it has that the signature does not."""
    doc = NumpyDocString(inspect.getdoc(function) or "")
    signature = inspect.signature(function)
    taken = set(signature.parameters) - {"self", "cls"}
    described = {
        name.strip().lstrip("*")
        for entry in doc["Parameters"]
        for name in (entry.name or entry.type).split(",")
        if entry.desc
    }
    found = [f"{name} is not described" for name in sorted(taken - described)]
    found += [f"{name} is not an argument" for name in sorted(described - taken)]
    gives_something = signature.return_annotation not in (None, "None")
    if not inspect.isclass(function) and gives_something and not doc["Returns"]:
        found.append("no Returns")
    return found


@pytest.mark.parametrize("path", CALLABLES)
def test_every_argument_is_described(path):
    assert faults(CALLABLES[path]) == []


def test_a_missing_or_stale_argument_is_found():
    def function(level, side) -> float:
        """Give a bound.

        Parameters
        ----------
        level, tail
            Its level.
        """

    assert faults(function) == ["side is not described", "tail is not an argument", "no Returns"]


def test_every_exported_name_has_an_example():
    bare = [path for path in EXPORTED if ">>>" not in (find(path).__doc__ or "")]
    assert sorted(set(bare) - set(ERRORS)) == []


def test_no_example_is_skipped():
    skipped = [path for path in (*EXPORTED, *RETURNED) if "+SKIP" in (find(path).__doc__ or "")]
    assert skipped == []


def test_every_public_name_is_in_the_reference():
    assert sorted(listed_names()) == sorted({*EXPORTED, *RETURNED})


@pytest.mark.parametrize("result", [bc.Estimate, bc.Fit])
@pytest.mark.parametrize("question", ["interval", "quantile", "reliability", "hazard", "mean_life"])
def test_an_editor_can_offer_the_side_of_an_interval(result, question):
    assert "side" in inspect.signature(getattr(result, question)).parameters
