"""Settings shared by the tests and the docstring examples."""

import gc

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import HealthCheck, settings

import bayescens as bc

# ArviZ 0.x writes a file at its first import of the day. Test workers would race to do so.
import bayescens.bayes.arviz_versions

# The graphs are many small objects that live on, and the default spends 4% of the time on them.
gc.set_threshold(20_000)
matplotlib.use("Agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=30,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _names_for_examples(doctest_namespace):
    doctest_namespace.update(bc=bc, np=np)


@pytest.fixture(autouse=True)
def _a_place_for_what_examples_write_and_draw(request):
    if isinstance(request.node, pytest.DoctestItem):
        request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))
    yield
    plt.close("all")
