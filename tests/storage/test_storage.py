import json
from pathlib import Path

import arviz as az
import dask
import h5py
import pytest
import xarray as xr

import bayescens as bc
from tests.laws import SCHEMES, UserInverseWeibull, law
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
        fit.params["shape"], 1e-12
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
        file["bayescens"].attrs["format_version"] = 3
    messages = {
        "cut": "truncated",
        "text": "not a fit",
        "other": "not a fit",
        "fit": "format 3.*Upgrade",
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
