"""Maswadah (2021): the inverse Weibull under generalized progressive hybrid censoring."""

import arviz as az
import pymc as pm

import bayescens as bc

TRUTH = {"shape": 1.1077, "theta": 1.9737}
FAMILY = bc.InverseWeibull("theta")
SCHEME = bc.GeneralizedProgressiveHybrid("1*25, 0*50", time_limit=1.5, min_failures=56)


def simulate(seed: int) -> bc.LifeData:
    """Stands for your own ``SCHEME.observe(times)``."""
    return SCHEME.simulate(FAMILY.at(**TRUTH), random_seed=seed)


def build(data: bc.LifeData) -> pm.Model:
    with pm.Model() as model:
        shape = pm.Gamma("shape", 4, 3)
        theta = pm.Gamma("theta", 4, 3)
        life = FAMILY.at(shape=shape, theta=theta)
        bc.CensoredLife("life", life, observed=data)
        pm.Deterministic("reliability_at_1", life.sf(1.0))
    return model


if __name__ == "__main__":
    idata = pm.sample(model=build(simulate(1)), random_seed=1)
    print(az.summary(idata).to_string())
    print("True values:", TRUTH)
