"""What the last release offered and stored still works. The samples were made by that release."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import bayescens as bc
from bayescens.storage.study_file import read_study
from tests.laws import law
from tests.means import means_of
from tests.reference import close
from tests.stored.samples import FAMILIES, every_family_study
from tests.surface import surface

STORED = Path(__file__).parent / "stored"


@pytest.fixture(scope="module", params=sorted(STORED.glob("surface-*.json")), ids=lambda x: x.stem)
def released(request):
    return json.loads(request.param.read_text())


@pytest.fixture(scope="module")
def today():
    return surface()


def lost_calls(released, present):
    """Give the names that are gone, or that refuse a call which worked."""
    lost = [name for name in released if name not in present]
    for name, old in released.items():
        if old and (new := present.get(name)):
            same_order = new["positional"][: len(old["positional"])] == old["positional"]
            same_names = set(old["named"]) <= set(new["named"])
            if not (same_order and same_names and set(new["required"]) <= set(old["required"])):
                lost.append(name)
    return lost


def test_every_released_name_takes_its_arguments(released, today):
    assert lost_calls(released["names"], today["names"]) == []


def test_every_released_member_takes_its_arguments(released, today):
    for kind, members in released["members"].items():
        assert lost_calls(members, today["members"][kind]) == [], kind


@pytest.mark.parametrize("part", ["options", "json"])
def test_every_released_option_and_json_key_exists(released, today, part):
    for command, names in released[part].items():
        assert set(names) - set(today[part][command]) == set()


@pytest.mark.parametrize("name", FAMILIES)
def test_a_stored_fit_of_each_family_opens_whole(name):
    expected = json.loads((STORED / "fits-format-1/expected.json").read_text())[name]
    fit = bc.load(STORED / f"fits-format-1/{name}.nc")
    assert fit.family == getattr(bc, name)(FAMILIES[name])
    assert fit.data.scheme == bc.Progressive("5, 0*18, 4")
    assert fit.data.lower == close(fit.data.scheme.simulate(law(name), 1).lower, 1e-10)
    assert means_of(fit) == close(expected["params"], 1e-10)
    assert {n: [p.a, p.b, p.time_unit] for n, p in fit.priors.items()} == expected["priors"]
    shown = fit.quantile(0.1).iloc[0].tolist()
    if len(fit.params) < 3:
        assert shown == close(expected["B10"], 1e-10)
    # Under a third parameter's default prior, an interval may span more than its own draws.
    estimate, lower, upper = expected["B10"]
    assert shown[0] == close(estimate, 1e-10)
    assert shown[1] <= lower * (1 + 1e-10)
    assert shown[2] >= upper * (1 - 1e-10)


@pytest.mark.parametrize(
    ("folder", "tolerance"),
    # The second was written under another quadrature rule, so it agrees only to the rule's error.
    [
        ("checkpoint-format-1-released", 1e-6),
        ("checkpoint-format-1", 1e-2),
        ("checkpoint-format-2", 1e-6),
        ("checkpoint-format-3", 1e-6),
    ],
)
def test_a_stored_checkpoint_equals_the_same_study_afresh(folder, tolerance, tmp_path):
    study = read_study(STORED / "study-format-1.toml")
    shutil.copytree(STORED / folder, tmp_path / "kept")
    kept = bc.run_study(**study, checkpoint=tmp_path / "kept")
    afresh = bc.run_study(**study).estimates
    names = ["loss", "interval"]
    xr.testing.assert_equal(kept.estimates[names], afresh[names])
    xr.testing.assert_allclose(kept.estimates.drop_vars(names), afresh.drop_vars(names), tolerance)


@pytest.mark.slow
def test_a_seed_gives_the_released_classical_estimates_for_every_family():
    # The default priors have changed since, and an estimate at a boundary has lost its interval.
    found = every_family_study().estimates.drop_sel(estimator="bayes")
    with xr.open_dataset(STORED / "every-family-study.nc", engine="h5netcdf") as whole:
        stored = whole.drop_sel(estimator="bayes").load()
    # Nor did a user's family have an AMLE then.
    is_same = (stored["truth"] != "own") | (stored["estimator"] != "amle")
    np.testing.assert_array_equal(found["status"].where(is_same), stored["status"].where(is_same))
    has_ends = is_same & ((stored["status"] == 0) | (stored["estimator"] != "mle"))
    for name, is_kept in (("estimate", is_same), ("lower", has_ends), ("upper", has_ends)):
        # A parameter far along a ridge, such as 1e-80, is compared by its logarithm.
        with np.errstate(divide="ignore"):
            ours, released = (np.log(x[name].where(is_kept).to_numpy()) for x in (found, stored))
        np.testing.assert_allclose(ours, released, rtol=1e-4, atol=1e-4, err_msg=name)
