"""Expected values, computed with a separate NumPy, SciPy and mpmath implementation."""

import json
from pathlib import Path

import pytest

import bayescens as bc

VALUES = json.loads(Path(__file__).with_name("reference.json").read_text())
CASES = VALUES["papers"] | VALUES["generalized_progressive_hybrid"] | VALUES["general_progressive"]


def build(expression):
    return eval(f"bc.{expression}", {"bc": bc})


def case(name):
    """Give a case's data, family and expected values."""
    entry = CASES[name]
    data = (
        build(entry["scheme"]).observe(entry["times"])
        if "times" in entry
        else bc.datasets.load(name)
    )
    return data, build(entry["family"]), entry


def progressive(entry):
    return bc.Progressive(entry["removals"]).observe(entry["times"])


def gamma_priors(entry):
    return {name: bc.Gamma(*pair) for name, pair in entry["posterior"]["gamma_priors"].items()}


def close(expected, rel=1e-5):
    return pytest.approx(expected, rel=rel, abs=0)


BOUNDARY = VALUES["marshall_olkin_boundary"]["tilt runs to 0"]
