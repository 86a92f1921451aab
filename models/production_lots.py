"""A hierarchical model: each production lot has its own scale, drawn from a common law."""

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm

import bayescens as bc

TRUTH = {"shape": 2.5, "typical_scale": 100.0, "lot_spread": 0.4}
SCHEME = bc.TypeII(12, failures=8)
LOTS = 12


def simulate(seed: int) -> pd.DataFrame:
    """Stands for your own table: the rows of each lot's test, with the lot's number."""
    rng, tests = np.random.default_rng(seed), []
    for lot in range(LOTS):
        scale = TRUTH["typical_scale"] * rng.lognormal(0, TRUTH["lot_spread"])
        data = SCHEME.simulate(bc.Weibull().at(shape=TRUTH["shape"], scale=scale), rng)
        tests.append(data.to_frame().assign(lot=lot))
    return pd.concat(tests)


def build(rows: pd.DataFrame) -> pm.Model:
    data = bc.LifeData(rows["lower"], rows["upper"], rows["count"])
    with pm.Model(coords={"lot": range(LOTS)}) as model:
        shape = pm.Gamma("shape", 4, 2)
        typical = pm.LogNormal("typical_scale", np.log(100), 1)
        spread = pm.HalfNormal("lot_spread", 0.5)
        scale = pm.LogNormal("scale", pm.math.log(typical), spread, dims="lot")
        life = bc.Weibull().at(shape=shape, scale=scale[rows["lot"].to_numpy()])
        bc.CensoredLife("life", life, observed=data)
    return model


if __name__ == "__main__":
    idata = pm.sample(model=build(simulate(1)), random_seed=1)
    print(az.summary(idata, var_names=list(TRUTH)).to_string())
    print("True values:", TRUTH)
