"""A hierarchical model: each production lot has its own scale, drawn from a common law."""

import numpy as np
import pymc as pm

import bayescens as bc

MODEL = bc.Regression(bc.Weibull(), scale="(1 | lot)")
TRUTH = {"shape": 2.5, "scale:Intercept": np.log(100), "scale:sd(lot)": 0.4}
TEST = bc.Legs([(bc.TypeII(12, failures=8), {"lot": lot}) for lot in range(12)])


def simulate(seed: int) -> bc.LifeData:
    """Stands for your own ``bc.read(file, covariates=["lot"])``."""
    return TEST.simulate(MODEL.at(**TRUTH), seed)


def build(data: bc.LifeData) -> pm.Model:
    """Start from the model that ``bc.fit`` would sample, and add to it."""
    priors = {
        "shape": bc.Gamma(4, 2),
        "scale:Intercept": bc.Normal(np.log(100), 1),
        "scale:sd(lot)": pm.HalfNormal.dist(0.7),
    }
    with bc.build_model(data, MODEL, priors) as model:
        effects = model["scale:lot"]
        pm.Deterministic("best_over_worst", pm.math.exp(effects.max() - effects.min()))
    return model


if __name__ == "__main__":
    data = simulate(1)
    idata = pm.sample(model=build(data), target_accept=0.9, random_seed=1)
    result = bc.from_draws(MODEL, idata, data)
    print(result.interval())
    print("True values:", TRUTH)
    print(result.rank("lot"))
    print("The B10 life of the next lot:", result.new_group("lot").quantile(0.1), sep="\n")
