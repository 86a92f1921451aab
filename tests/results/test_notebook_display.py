"""Any warning while a result is displayed fails these tests."""

import warnings
from xml.etree import ElementTree

import numpy as np
import pytest

import bayescens as bc
from tests import ovens

FLOOD = bc.datasets.load("flood")
HOSTILE = "<script>"


def shown(result):
    """Give the rows of cells, and the paragraphs, as a reader sees them."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        page = ElementTree.fromstring(result._repr_html_())
    assert page.find(".//script") is None
    rows = [[cell.text or "" for cell in row] for row in page.iter("tr")]
    return rows, ["".join(paragraph.itertext()) for paragraph in page.iter("p")]


def test_an_estimate_shows_its_parameters_and_computes_no_interval(monkeypatch):
    monkeypatch.delattr("bayescens.classical.uncertainty.interval_ends")
    mle = bc.estimate(FLOOD, bc.Weibull())
    rows, (caption,) = shown(mle)
    assert rows == [["", "estimate"], *([name, f"{x:.5g}"] for name, x in mle.params.items())]
    assert caption.startswith("MLE of Weibull")
    assert "converged" in caption


def test_an_estimate_with_no_failures_shows_its_warning():
    with pytest.warns(bc.InferenceWarning):
        mle = bc.estimate(bc.TypeI(9, 5).observe([]), bc.Weibull().fix(shape=2))
    rows, (caption, note) = shown(mle)
    assert rows[1] == ["scale", "inf"]
    assert "boundary" in caption
    assert note.startswith("Warning: No unit failed")


def test_a_fit_shows_its_means_and_priors():
    priors = {"shape": bc.Gamma(4, 1, note=HOSTILE)}
    fit = bc.fit(FLOOD, bc.Weibull(), priors, random_seed=1)
    rows, (caption,) = shown(fit)
    assert rows[0] == ["", "posterior median", "prior"]
    assert rows[1] == ["shape", f"{fit.params['shape']:.5g}", f"Gamma(4, 1) ({HOSTILE})"]
    assert "20 units" in caption
    loo = fit.loo()
    assert float(dict(shown(loo)[0])["elpd"]) == pytest.approx(loo.elpd, abs=0.005)


def test_a_fit_that_the_prior_decides_says_so_alone_and_in_a_study():
    with pytest.warns(bc.InferenceWarning):
        study = bc.prior_sensitivity(bc.TypeI(9, 5).observe([]), bc.Weibull(), {HOSTILE: None}, 1)
    fit = study.fits[HOSTILE]
    assert shown(fit)[1][1].startswith("Warning: The prior decides")
    rows, notes = shown(study)
    assert rows[1][:2] == [HOSTILE, f"{np.median(fit._sample.params['shape']):.5g}"]
    assert notes[1].startswith(f"Warning: Under '{HOSTILE}': The prior decides")


def test_a_view_shows_its_conditions_and_how_far_they_are_from_the_test():
    mle = bc.estimate(ovens.DATA, ovens.MODEL)
    with pytest.warns(bc.InferenceWarning):
        view = mle.given(temp=55)
    rows, (_, note) = shown(view)
    assert rows[1:] == [["temp", "55"], *([name, f"{x:.5g}"] for name, x in view.params.items())]
    assert "extrapolation" in note
    assert shown(mle.given())[0][1:] == [["temp", "not given"]]


def test_the_names_of_levels_and_modes_stay_text():
    names = [HOSTILE, "wear"] * 4
    times = [31, 44, 52, 66, 70, 85, 120, 131]
    by_level = bc.Regression(bc.Weibull(), scale="lot")
    mle = bc.estimate(bc.LifeData(times, times).assign(lot=names), by_level)
    assert shown(mle.given(lot=HOSTILE))[0][1] == ["lot", HOSTILE]
    mle = bc.estimate(bc.LifeData(times, times, mode=names), bc.Modes(bc.Weibull()))
    assert f"{HOSTILE}.shape" in dict(shown(mle)[0])
    assert shown(mle.mode(HOSTILE))[0][1] == ["failure modes", HOSTILE]
