"""A note has a code, is warned once, and goes wherever its result goes."""

import copy
import pickle
import warnings
from pathlib import Path

import pytest

import bayescens as bc
from bayescens.bayes import uncertainty

W = bc.Weibull()
STORED = Path(__file__).parents[1] / "stored"
TIED = [31, 44, 52, 70, 100, 100]


def codes(notes):
    return [note.code for note in notes]


@pytest.fixture(scope="module")
def doubtful():
    with pytest.warns(bc.InferenceWarning):
        return bc.fit(bc.TypeI(20, 100).observe(TIED), W, draws=20, random_seed=1)


def test_a_note_is_its_words_and_then_its_remedy(doubtful):
    (note,) = [x for x in doubtful.notes if x.code == "few-draws"]
    assert note == f"{note.text} Take more draws."
    for again in (pickle.loads(pickle.dumps(note)), copy.deepcopy(note)):
        assert (again, again.code, again.remedy) == (note, note.code, note.remedy)


@pytest.mark.filterwarnings("ignore:The default prior")
@pytest.mark.parametrize(
    "ask",
    [
        lambda fit: fit.interval(),
        lambda fit: fit.quantile(0.1),
        lambda fit: fit.forecast(10),
        lambda fit: fit.predict_survivors(),
        lambda fit: fit.compare(),
        lambda fit: fit.check(),
        lambda fit: bc.stress_strength(fit, fit),
    ],
)
def test_every_table_has_the_notes_of_its_result_and_does_not_warn_of_them_again(doubtful, ask):
    assert {"failures-at-the-limit", "few-draws"} <= set(codes(ask(doubtful).attrs["notes"]))


def test_a_forecast_s_warning_is_issued_once_and_is_in_its_table():
    mle = bc.estimate(bc.TypeII(20, 4).observe(TIED[:4]), W)
    assert mle.forecast(10).attrs["notes"] == []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        notes = mle.forecast([500, 900]).attrs["notes"]
    assert codes(notes) == ["beyond-the-data"]
    assert [str(warning.message) for warning in caught] == notes


def test_a_saved_fit_has_its_notes_with_no_search(doubtful, tmp_path, monkeypatch):
    bc.save(doubtful, tmp_path / "fit.nc")
    monkeypatch.setattr(uncertainty, "prior_doubts", None)
    loaded = bc.load(tmp_path / "fit.nc")
    assert [vars(x) for x in loaded.notes] == [vars(x) for x in doubtful.notes]


def test_a_prior_that_was_saved_as_a_sentence_has_its_code():
    priors = bc.load(STORED / "fits-format-1/MarshallOlkinWeibull.nc").priors
    assert codes(priors[x].note for x in ("tilt", "shape")) == ["mild-default", "weak-default"]


def test_a_note_that_only_sounds_like_a_default_s_is_the_user_s_own(tmp_path):
    priors = {"shape": bc.Gamma(4, 1, note="default: weak"), "scale": bc.Gamma(2, 4)}
    bc.save(bc.fit(bc.datasets.load("flood"), W, priors, random_seed=1), tmp_path / "fit.nc")
    assert bc.load(tmp_path / "fit.nc").log_evidence().value == pytest.approx(10, abs=0.5)
