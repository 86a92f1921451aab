from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import bayescens as bc

DATA = bc.read(Path(__file__).parents[1] / "reading/cases/rare-failures.csv")


@pytest.fixture(scope="module")
def fits():
    return [bc.fit(DATA, bc.Weibull(), random_seed=seed, progressbar=False) for seed in range(10)]


def test_ten_seeds_sample_cleanly(fits):
    assert [fit.diagnostics.status for fit in fits] == ["converged"] * 10


def test_the_posterior_is_that_of_a_grid(fits):
    # The grid is in the shape and the log cumulative hazard at 9,000 hours.
    shape, v = np.meshgrid(np.linspace(0.002, 1.2, 1500), np.linspace(-9.5, -4.5, 500))
    log_scale = np.log(9000) - v / shape
    z = shape[..., None] * (np.log(DATA.lower) - log_scale[..., None])
    density = 7 * np.log(shape) + z[..., :7].sum(axis=-1) - np.exp(z) @ DATA.count
    on_shape, on_scale = fits[0].priors.values()
    density += stats.gamma.logpdf(shape, on_shape.a, scale=1 / on_shape.b) - np.log(shape)
    density += on_scale.a * log_scale - np.exp(np.minimum(np.log(on_scale.b) + log_scale, 50))
    weight = np.exp(density - density.max())
    levels = np.array([0.5, 0.025, 0.975])
    for name, values in (("shape", shape), ("scale", np.exp(np.minimum(log_scale, 700)))):
        ends = np.array([fit.interval().loc[name] for fit in fits])
        below = np.array([[weight[values < end].sum() for end in own] for own in ends])
        size = sum(min(f.diagnostics.ess_bulk[name], f.diagnostics.ess_tail[name]) for f in fits)
        error = np.sqrt(levels * (1 - levels) / size)
        assert (abs(below.mean(axis=0) / weight.sum() - levels) < 4 * error).all(), name


def test_tables_show_the_median_and_the_prior_in_words(fits, tmp_path):
    fit = fits[0]
    row = fit.compare().loc["bayes"]
    assert row["scale"] == fit.interval().loc["scale", "estimate"]
    assert row["scale"] == fit.params["scale"] == np.median(fit.idata.posterior["scale"])
    assert (row["status"], fit.notes) == ("converged", [])
    bc.write_report(fit, tmp_path / "report.html")
    for text in (repr(fit), (tmp_path / "report.html").read_text()):
        assert "nearly flat in its logarithm" in text
        assert "e-40" not in text
