import io
import json
import shutil
from pathlib import Path

import arviz as az
import dask
import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayescens as bc
from tests.laws import SCHEMES, UserInverseWeibull, law
from tests.means import means_of
from tests.reference import close

STORED = Path(__file__).parents[1] / "stored"


@pytest.fixture(scope="module")
def fit():
    return bc.fit(bc.datasets.load("asphalt-progressive"), bc.InverseWeibull("rate"), random_seed=7)


@pytest.fixture
def path(fit, tmp_path):
    bc.save(fit, tmp_path / "fit.nc")
    return tmp_path / "fit.nc"


def test_everything_works_on_a_loaded_fit(fit, path):
    loaded = bc.load(path)
    for name in ("data", "family", "priors", "params", "random_seed", "versions", "diagnostics"):
        assert getattr(loaded, name) == getattr(fit, name)
    for question in ("summary", "compare", "interval", "check", "sensitivity", "predict_survivors"):
        assert getattr(loaded, question)().equals(getattr(fit, question)())
    assert (loaded.loo().elpd, loaded.data.source, repr(loaded)) == (
        fit.loo().elpd,
        fit.data.source,
        repr(fit),
    )
    assert [variable.name for variable in loaded.model.basic_RVs] == ["shape", "rate", "life"]


def test_a_fit_is_saved_after_a_dask_client_has_lost_its_scheduler(fit, tmp_path):
    with dask.config.set(scheduler="dask.distributed"):
        bc.save(fit, tmp_path / "fit.nc")
        assert bc.load(tmp_path / "fit.nc").params == fit.params
        assert dask.config.get("scheduler") == "dask.distributed"


def test_arviz_opens_the_file(fit, path):
    assert float(az.from_netcdf(path).posterior["shape"].mean()) == close(
        means_of(fit)["shape"], 1e-12
    )


def test_every_scheme_is_stored(tmp_path):
    for scheme in SCHEMES:
        data = scheme.simulate(law("Weibull"), 1)
        bc.save(bc.fit(data, bc.Exponential(), random_seed=1), tmp_path / "fit.nc")
        assert bc.load(tmp_path / "fit.nc").data == data


@pytest.mark.parametrize("generation", ["pymc5", "pymc6"])
def test_format_1_opens_whichever_pymc_wrote_it(generation):
    loaded = bc.load(STORED / f"fit-format-1-{generation}.nc")
    assert loaded.versions["pymc"][0] == generation[-1]
    scheme = bc.GeneralizedProgressiveHybrid([2, 0, 1, 0, 3, 0, 2], 1.8, 4)
    assert loaded.data == scheme.observe([0.31, 0.52, 0.74, 1.05, 1.43])
    assert (loaded.family, loaded.random_seed) == (bc.InverseWeibull("theta"), 1)
    assert loaded.priors == {"shape": bc.Gamma(4, 3), "theta": bc.Gamma(4, 3)}
    with xr.open_dataset(
        STORED / f"fit-format-1-{generation}.nc", group="posterior", engine="h5netcdf"
    ) as stored:
        assert loaded.idata.posterior["theta"].to_numpy() == close(
            stored["theta"].to_numpy(), 1e-12
        )
    assert loaded.compare().loc["mle", "shape"] == close(0.8446742)


def test_a_family_of_your_own_must_be_passed_and_is_checked(tmp_path):
    class Other(bc.CustomFamily):
        parameters = ("shape", "scale")

        def logsf(self, x, shape, scale):
            return -((x / scale) ** shape)

    fit, path = (
        bc.fit(bc.datasets.load("flood"), UserInverseWeibull(), random_seed=1),
        tmp_path / "fit.nc",
    )
    bc.save(fit, path)
    assert bc.load(path, family=UserInverseWeibull()).params == fit.params
    for family, message in (
        (None, "family=UserInverseWeibull"),
        (Other(), "does not give the likelihood"),
    ):
        with pytest.raises(bc.DataError, match=message):
            bc.load(path, family=family)


def test_bad_files_get_clear_errors(path, tmp_path):
    (tmp_path / "cut.nc").write_bytes(path.read_bytes()[:50_000])
    (tmp_path / "text.nc").write_text("time\n1\n")
    xr.Dataset({"x": 1}).to_netcdf(tmp_path / "other.nc", engine="h5netcdf")
    with h5py.File(path, "r+") as file:
        assert json.loads(file["bayescens"].attrs["description"])["random_seed"] == 7
        file["bayescens"].attrs["format_version"] = 99
    messages = {
        "cut": "truncated",
        "text": "not a fit",
        "other": "not a fit",
        "fit": "format 99.*Upgrade",
        "none": "cannot be opened",
    }
    for name, message in messages.items():
        with pytest.raises(bc.DataError, match=message):
            bc.load(tmp_path / f"{name}.nc")


def test_a_scheme_of_your_own_loads_without_it_and_can_be_passed(tmp_path):
    class TypeII(bc.TypeII):
        pass

    scheme = TypeII(9, 3)
    fit = bc.fit(scheme.observe([1, 2, 4]), bc.Exponential(), draws=2000, random_seed=1)
    bc.save(fit, tmp_path / "fit.nc")
    for path in (tmp_path / "fit.nc", STORED / "fit-format-1-own-scheme.nc"):
        with pytest.warns(bc.InferenceWarning, match="scheme of your own.*scheme="):
            assert bc.load(path).data.to_frame().equals(fit.data.to_frame())
        assert bc.load(path, scheme=scheme).data == fit.data
    assert bc.load(tmp_path / "fit.nc", scheme=scheme).check().equals(fit.check())
    with pytest.raises(bc.DataError, match="has 8 units"):
        bc.load(tmp_path / "fit.nc", scheme=TypeII(8, 3))


def every_stored_part(path):
    with h5py.File(path) as file:
        names = []
        file.visit(names.append)
        return [name for name in names if isinstance(file[name], h5py.Dataset)]


def test_a_change_to_any_stored_variable_is_seen(fit, tmp_path):
    fit = bc.fit(fit.data, fit.family, draws=400, random_seed=1)
    fit.idata = fit.to_arviz()
    bc.save(fit, tmp_path / "fit.nc")
    names = [name for name in every_stored_part(tmp_path / "fit.nc") if "/sampler_" not in name]
    assert {"posterior/shape", "bayescens/count", "log_likelihood/life"} < set(names)
    for name in [x for x in names if not x.endswith(("/parameter", "bayescens/row"))][::3]:
        shutil.copy(tmp_path / "fit.nc", tmp_path / "altered.nc")
        with h5py.File(tmp_path / "altered.nc", "r+") as file:
            last = tuple(n - 1 for n in file[name].shape)
            file[name][last] = 0 if file[name][last] else 1
        with pytest.raises(bc.DataError, match=f"damaged: {name} changed"):
            bc.load(tmp_path / "altered.nc")


def test_a_changed_prior_is_seen_and_an_added_group_is_welcome(fit, path):
    xr.Dataset({"x": 1}).to_netcdf(path, mode="a", group="mine", engine="h5netcdf")
    assert bc.load(path).idata["mine"]["x"] == 1
    with h5py.File(path, "r+") as file:
        text = file["bayescens"].attrs["description"]
        file["bayescens"].attrs["description"] = text.replace('"a": 0.1', '"a": 0.2')
    with pytest.raises(bc.DataError, match="bayescens@description changed"):
        bc.load(path)


def test_altered_draws_in_a_file_without_checksums_are_restored(tmp_path):
    sound = STORED / "fits-format-1/Weibull.nc"
    shutil.copy(sound, tmp_path / "fit.nc")
    with h5py.File(tmp_path / "fit.nc", "r+") as file:
        file["posterior/shape"][0, :10] = 0
    with pytest.warns(bc.InferenceWarning, match="damaged in posterior/shape"):
        restored = bc.load(tmp_path / "fit.nc").idata.posterior
    xr.testing.assert_allclose(restored["shape"], bc.load(sound).idata.posterior["shape"])


def test_a_stored_fit_with_checksums_opens_with_its_intercepts_unit_of_time():
    loaded = bc.load(STORED / "fit-with-checksums.nc")
    assert loaded.priors["theta:Intercept"].time_unit > 100
    assert loaded._sample.prior.log_densities(loaded._sample.points) == close(
        loaded._sample.stored_log_priors, 1e-9
    )


def labelled_fit(labels):
    times = np.arange(1.0, 41)
    data = bc.LifeData(times, times, mode=labels * 20)
    return bc.fit(data, bc.Modes(bc.Exponential()), random_seed=1)


def test_a_label_with_a_line_break_is_a_label_like_any_other(tmp_path):
    fit = labelled_fit(["seal\nleak", "gear"])
    bc.save(fit, tmp_path / "fit.nc")
    params = bc.load(tmp_path / "fit.nc").params
    assert fit.family.at(**params).params == close(fit.params)


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (["a\0b", "c"], r"'a\\x00b.scale' cannot be saved.*NUL.*Rename"),
        (["a/b", "a÷b"], "'a/b.scale' and 'a÷b.scale' would both be stored.*Rename"),
        (["a\udc80", "c"], r"udc80.*no character"),
    ],
)
def test_a_label_that_no_file_can_hold_is_named(labels, message, tmp_path):
    with pytest.raises(bc.DataError, match=message):
        bc.save(labelled_fit(labels), tmp_path / "fit.nc")
    assert not list(tmp_path.iterdir())


def test_an_added_attribute_that_changes_the_values_is_seen(path):
    with h5py.File(path, "r+") as file:
        file["posterior/shape"].attrs["scale_factor"] = 2.0
    with pytest.raises(bc.DataError, match="posterior/shape@scale_factor changed"):
        bc.load(path)


@pytest.mark.parametrize("name", ["lots", "draws"])
def test_the_stored_samples_of_format_3_open_whole(name):
    folder = Path(__file__).parents[1] / "stored/fits-format-3"
    expected = json.loads((folder / "expected.json").read_text())
    fit = bc.load(folder / f"{name}.nc")
    assert means_of(fit) == close(expected["params"], 1e-10)
    assert bool(fit.priors) == (name == "lots")
    assert fit.group_effects("lot")["estimate"].to_dict() == close(expected["effects"], 1e-9)
    assert fit.new_group("lot").quantile(0.1).iloc[0].tolist() == close(expected["B10"], 1e-9)


@pytest.mark.filterwarnings("ignore::bayescens.InferenceWarning")
@pytest.mark.parametrize(("name", "running"), [("withdrawn", 2), ("fleet", 26), ("theta", 2)])
def test_the_stored_samples_of_format_4_know_who_runs(name, running, tmp_path):
    folder = Path(__file__).parents[1] / "stored/fits-format-4"
    fit = bc.load(folder / f"{name}.nc")
    assert means_of(fit) == close(json.loads((folder / "expected.json").read_text())[name], 1e-10)
    bc.save(fit, tmp_path / "again.nc")
    for one in (fit, bc.load(tmp_path / "again.nc")):
        assert one.forecast(1e200)["estimate"].item() == pytest.approx(running, abs=0.01)
        assert name != "theta" or one.priors["theta"].of_scale


def test_every_survivor_of_an_older_format_is_running():
    data = bc.load(Path(__file__).parents[1] / "stored/fit-format-1-pymc5.nc").data
    assert data.in_service.tolist() == np.isinf(data.upper).tolist()


@pytest.mark.filterwarnings("ignore::bayescens.InferenceWarning")
def test_joined_data_keep_their_calendar_and_their_notes(tmp_path):
    table = "Month,Shipped,Feb,Mar,Apr,plant\nJan,90,3,,,A\nFeb,80,,4,,B\nMar,70,,,2,A\nApr,9,,,,B"
    data = bc.concat([bc.read(io.StringIO(table), warranty=1), bc.TypeI(9, 2).observe([0.4, 1.5])])
    fit = bc.fit(data, bc.Weibull(), None, 50, 2, 1)
    bc.save(fit, tmp_path / "fit.nc")
    loaded = bc.load(tmp_path / "fit.nc")
    assert loaded.data.notes == data.notes != ()
    pd.testing.assert_frame_equal(loaded.forecast(2, warranty=3), fit.forecast(2, warranty=3))


@pytest.mark.filterwarnings("ignore::bayescens.InferenceWarning")
def test_an_average_is_saved_with_its_fits_and_answers_as_before(tmp_path):
    data = bc.datasets.load("flood")
    families = {"weibull": bc.Weibull(), "own": UserInverseWeibull()}
    both = bc.average({x: bc.fit(data, y, draws=100, random_seed=1) for x, y in families.items()})
    bc.save(both, tmp_path / "both.nc")
    loaded = bc.load(tmp_path / "both.nc", family=UserInverseWeibull())
    assert (loaded.weights, loaded.notes) == (both.weights, both.notes)
    assert loaded.fits["weibull"].priors == both.fits["weibull"].priors
    pd.testing.assert_frame_equal(loaded.quantile([0.01, 0.5]), both.quantile([0.01, 0.5]))
    assert list(loaded.idata["posterior"]) == list(both.params) == list(both.interval().index)
