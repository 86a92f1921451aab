"""The scripts in `models/` run as they stand, and find the values that they simulate from."""

import runpy
from pathlib import Path

import pymc as pm
import pytest

from tests.likelihood.test_censored_life import MODE


@pytest.mark.slow
@pytest.mark.parametrize(
    "path", sorted(Path(__file__).parents[2].glob("models/*.py")), ids=lambda path: path.stem
)
def test_each_model_recovers_its_known_parameters(path):
    script = runpy.run_path(str(path), run_name="__main__")
    model = script["build"](script["simulate"](1))
    for name, true in script["TRUTH"].items():
        draws = script["idata"].posterior[name]
        assert abs(draws.mean() - true) < 4 * draws.std()
        if name != "tilt":  # the data barely narrow it
            assert draws.std() < 0.55 * pm.draw(model[name], 500, random_seed=1, mode=MODE).std()
