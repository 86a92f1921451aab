"""Checkpoints of every format. The samples and their tables were made by the releases."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayescens as bc
from bayescens.storage.study_file import read_study
from bayescens.studies import changes, run
from tests.laws import UserInverseWeibull
from tests.stored.samples import study_under_default_priors

STORED = Path(__file__).parents[1] / "stored"
TRUTH = bc.Weibull().at(shape=2, scale=100)
PRIORS = {"shape": bc.Gamma(4, 2), "scale": bc.Gamma(4, 0.04)}
TESTS = [bc.TypeII(12, 8), bc.Complete(9)]


def copied(name, tmp_path):
    return shutil.copytree(STORED / name, tmp_path / "kept")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def rewrite(folder, **entries):
    path = folder / "study.json"
    manifest = json.loads(path.read_text()) | entries
    path.write_text(json.dumps({key: x for key, x in manifest.items() if x is not None}))


def as_format_2(folder):
    rewrite(folder, format=2, record=None, revision=None)


def assert_holds(table, stored):
    pd.testing.assert_frame_equal(table[list(stored)], stored, rtol=1e-9)


@pytest.mark.parametrize("version", [2, 3])
def test_a_finished_checkpoint_gives_the_table_that_it_held(version, tmp_path, monkeypatch):
    folder = copied(f"checkpoint-format-{version}", tmp_path)
    stored = pd.read_csv(STORED / f"checkpoint-format-{version}.csv")
    monkeypatch.setattr(run, "run_block", None)
    monkeypatch.setattr(changes, "CHANGES", [changes.Change("all", lambda *_: True)] * 99)
    again = bc.run_study(**read_study(STORED / "study-format-1.toml"), checkpoint=folder)
    for study in (again, bc.load(folder)):
        assert_holds(study.table(), stored)
        assert set(study.table()["loss"]) == {"none", "Linex(a=0.5)"}
        assert "from 12 samples" in study.to_latex()


@pytest.mark.parametrize("name", ["format-1-released", "format-2", "format-3"])
def test_an_unfinished_checkpoint_resumes_under_stated_priors(name, tmp_path):
    folder = copied(f"checkpoint-{name}", tmp_path)
    whole, manifest = bc.load(folder).table(), (folder / "study.json").read_bytes()
    (folder / "block-0-1-0.npz").unlink()
    resumed = bc.run_study(**read_study(STORED / "study-format-1.toml"), checkpoint=folder)
    pd.testing.assert_frame_equal(resumed.table(), whole, rtol=1e-5)
    assert (folder / "study.json").read_bytes() == manifest


@pytest.mark.parametrize("version", [1, 2])
def test_an_unfinished_one_under_older_default_priors_is_kept_and_loads(version, tmp_path):
    # The folder lacks the blocks of all truths but the first.
    folder = copied(f"checkpoint-format-{version}-defaults", tmp_path)
    before = contents(folder)
    with pytest.raises(bc.DataError, match=r"'bayes' \(the default priors\).*untouched.*bc\.load"):
        study_under_default_priors(checkpoint=folder)
    with pytest.warns(bc.InferenceWarning, match="lacks 4 of its 5 blocks"):
        study = bc.load(folder)
    assert contents(folder) == before
    stored = pd.read_csv(STORED / f"checkpoint-format-{version}-defaults.csv")
    table = study.table()
    assert_holds(table[:6], stored[:6])
    assert list(table["loss"][:6:2]) == ["none", "squared", "Linex(a=-1.0)"]
    assert not table["used"][6:].any()
    assert study.failures().query("cause == 'not run'")["count"].sum() == 4 * 3 * 6


@pytest.mark.parametrize(
    ("method", "has_changed"),
    [
        (bc.Method("mle", intervals="profile"), False),
        (bc.Method("lindley", priors="jeffreys"), False),
        (bc.Method("bayes", priors=PRIORS), False),
        (bc.Method("bayes", priors=PRIORS, loss=bc.Linex(-0.01)), True),
        (bc.Method("bayes", priors={"shape": PRIORS["shape"]}, loss="absolute"), True),
        (bc.Method("laplace"), True),
        (bc.Method("mle", intervals="auto"), True),
    ],
    ids=repr,
)
def test_only_a_changed_method_stops_a_checkpoint(method, has_changed, tmp_path):
    def study():
        return bc.run_study(TRUTH, TESTS, method, 2, random_seed=1, checkpoint=tmp_path).table()

    whole = study()
    as_format_2(tmp_path)
    assert study().equals(whole)
    assert bc.load(tmp_path).table().equals(whole)
    (tmp_path / "block-0-1-0.npz").unlink()
    if has_changed:
        with pytest.raises(bc.DataError, match="lacks 1 of its 2 blocks, and cannot go on"):
            study()
    else:
        assert study().equals(whole)


def test_the_amle_of_a_user_s_family_has_changed_since_format_1_alone(tmp_path):
    def resumed(version):
        rewrite(tmp_path, format=version, record=None, revision=None)
        (tmp_path / "block-0-1-0.npz").unlink()
        return bc.run_study(truth, TESTS, "amle", 2, checkpoint=tmp_path).table()

    truth = UserInverseWeibull().at(shape=2.5, scale=3)
    whole = bc.run_study(truth, TESTS, "amle", 2, checkpoint=tmp_path).table()
    assert resumed(2).equals(whole)
    with pytest.raises(bc.DataError, match="the AMLE, which now applies"):
        resumed(1)


def test_a_checkpoint_of_a_later_revision_is_not_added_to(tmp_path):
    bc.run_study(TRUTH, TESTS, "mle", 2, checkpoint=tmp_path)
    rewrite(tmp_path, revision=len(changes.CHANGES) + 1)
    (tmp_path / "block-0-1-0.npz").unlink()
    with pytest.raises(bc.DataError, match="a later version"):
        bc.run_study(TRUTH, TESTS, "mle", 2, checkpoint=tmp_path)


VOLTS = bc.Legs([(bc.TypeII(12, 8), {"volts": x}) for x in (2, 4)])
BY_VOLTS = {"shape": 2, "scale:Intercept": 5, "scale:log(volts)": -1}


@pytest.mark.parametrize(
    ("truth", "scheme", "given"),
    [
        (bc.Weibull("rate").fix(shape=2).at(rate=0.01), TESTS[0], None),
        (bc.Threshold(bc.Weibull()).at(threshold=1, shape=2, scale=100), TESTS[0], None),
        (bc.Regression(bc.Weibull(), scale="log(volts)").at(**BY_VOLTS), VOLTS, {"volts": 1.5}),
    ],
)
def test_true_values_are_found_again_for_an_older_format(truth, scheme, given, tmp_path):
    asked = {"quantiles": [0.1], "reliability_at": [50.5], "hazard_at": [20], "given": given}
    study = bc.run_study(truth, scheme, "mle", 8, random_seed=1, checkpoint=tmp_path, **asked)
    assert bc.load(tmp_path).estimates.identical(study.estimates)
    as_format_2(tmp_path)
    pd.testing.assert_frame_equal(bc.load(tmp_path).table(), study.table(), rtol=1e-9)


def test_a_true_value_that_takes_the_user_s_code_is_named_and_never_guessed(tmp_path):
    truth = UserInverseWeibull().at(shape=2.5, scale=3)
    asked = {"quantiles": [0.1], "derived": {"twice": lambda p: 2 * p["shape"]}}
    study = bc.run_study(truth, TESTS[0], "mle", 8, random_seed=1, checkpoint=tmp_path, **asked)
    assert bc.load(tmp_path).table().equals(study.table())
    as_format_2(tmp_path)
    with pytest.warns(bc.InferenceWarning, match=r"true value of quantile\(0.1\), twice"):
        table = bc.load(tmp_path).table()
    assert table["mean"].equals(study.table()["mean"])
    assert table[["bias", "coverage"]][2:].isna().all(axis=None)
    with pytest.warns(bc.InferenceWarning, match="true value of twice"):
        true = bc.load(tmp_path, family=UserInverseWeibull()).estimates["true_value"]
    np.testing.assert_allclose(true[0, 2], stats.invweibull.ppf(0.1, 2.5, scale=3))


def test_a_folder_with_no_checkpoint_is_refused(tmp_path):
    with pytest.raises(bc.DataError, match="no checkpoint in it"):
        bc.load(tmp_path)
