from contextlib import contextmanager

import pytest

import bayescens as bc
from bayescens.classical.intervals import bootstrap
from bayescens.classical.tests import goodness_of_fit
from bayescens.support import progress as module
from bayescens.support.progress import progress


@pytest.fixture
def bars(monkeypatch):
    shown = {}

    @contextmanager
    def bar(description, total, start):
        shown[description] = steps = []
        yield steps.append

    monkeypatch.setattr(module, "_bar", bar)
    return shown


def test_a_late_bar_starts_from_the_work_already_done(bars, monkeypatch):
    now = [0]
    monkeypatch.setattr(module.time, "monotonic", lambda: now[0])
    with progress("Late", 10, after=2) as advance:
        advance(3)
        assert not bars
        now[0] = 2
        advance(4)
    assert bars == {"Late": [7]}


@pytest.mark.parametrize("show", [True, False])
def test_inner_work_gets_no_bar(bars, show):
    with progress("Outer", 1, show), progress("Inner", 1) as advance:
        advance(1)
    assert list(bars) == ["Outer"] * show


def test_the_bootstrap_and_goodness_of_fit_count_every_replay(bars, monkeypatch):
    for source in (bootstrap, goodness_of_fit):
        monkeypatch.setattr(source, "PATIENCE", 0)
    law = bc.Weibull().at(shape=2, scale=1)
    mle = bc.estimate(bc.Complete(20).simulate(law, 1), law.family)
    mle.interval(method="bootstrap", replications=50)
    bc.goodness_of_fit(mle, replications=60)
    assert {name: sum(steps) for name, steps in bars.items()} == {
        "Bootstrapping": 50,
        "Testing the fit": 60,
    }
