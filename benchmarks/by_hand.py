"""The baseline: a hand-written PyMC model of the asphalt sample, sampled at PyMC's defaults."""

import logging
from pathlib import Path
from typing import Any

import numpy as np
import pymc as pm

FILE = Path(__file__).parents[1] / "bayescens/datasets/asphalt-progressive-first-failure.csv"
logging.getLogger("pymc").setLevel(logging.ERROR)


def sample(shape_a: float = 2.0, seed: int = 1) -> Any:
    times, removed = np.loadtxt(FILE, delimiter=",", skiprows=1, unpack=True)
    with pm.Model():
        shape, rate = pm.Gamma("shape", shape_a, 0.1), pm.Gamma("rate", 2, 10)
        z = shape * pm.math.log(rate * times)
        w = pm.math.exp(-z)
        pm.Potential("life", pm.math.log(shape) - z - w + (2 * removed + 1) * pm.math.log1mexp(-w))
        return pm.sample(random_seed=seed, progressbar=False)


if __name__ == "__main__":
    print(float(sample().posterior["shape"].mean()))
