"""An accelerated life test: Weibull lives whose scale follows the Arrhenius law in temperature."""

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm

import bayescens as bc

TRUTH = {"shape": 2.0, "scale_at_120": 900.0, "activation_energy": 0.6}
SCHEME = bc.TypeI(40, time_limit=2000)


def stress(celsius: float | np.ndarray) -> np.ndarray:
    """1 / kT in 1 / eV, measured from the middle of the test so that the parameters separate."""
    return 11604.5 * (1 / (np.asarray(celsius) + 273.15) - 1 / 393.15)


def simulate(seed: int) -> pd.DataFrame:
    """Stands for your own table: the rows of each oven, with its temperature."""
    rng, ovens = np.random.default_rng(seed), []
    for celsius in (100, 120, 140):
        scale = TRUTH["scale_at_120"] * np.exp(TRUTH["activation_energy"] * stress(celsius))
        data = SCHEME.simulate(bc.Weibull().at(shape=TRUTH["shape"], scale=scale), rng)
        ovens.append(data.to_frame().assign(celsius=celsius))
    return pd.concat(ovens)


def build(rows: pd.DataFrame) -> pm.Model:
    data = bc.LifeData(rows["lower"], rows["upper"], rows["count"])
    with pm.Model() as model:
        shape = pm.Gamma("shape", 4, 2)
        middle = pm.LogNormal("scale_at_120", np.log(1000), 1.5)
        energy = pm.Normal("activation_energy", 0.7, 0.4)
        scale = middle * pm.math.exp(energy * stress(rows["celsius"]))  # one value for each row
        bc.CensoredLife("life", bc.Weibull().at(shape=shape, scale=scale), observed=data)
        in_use = bc.Weibull().at(shape=shape, scale=middle * pm.math.exp(energy * stress(55)))
        pm.Deterministic("b10_at_55", in_use.quantile(0.1))
    return model


if __name__ == "__main__":
    idata = pm.sample(model=build(simulate(1)), random_seed=1)
    print(az.summary(idata).to_string())
    print("True values:", TRUTH)
