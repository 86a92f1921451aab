"""Helu (2015): the inverse Weibull under progressive first-failure censoring."""

import arviz as az
import pymc as pm

import bayescens as bc

TRUTH = {"shape": 2.5, "rate": 1.5}
FAMILY = bc.InverseWeibull("rate")
SCHEME = bc.ProgressiveFirstFailure("20, 0*29", group_size=3)


def simulate(seed: int) -> bc.LifeData:
    """Stands for your own ``SCHEME.observe(times)``."""
    return SCHEME.simulate(FAMILY.at(**TRUTH), random_seed=seed)


def build(data: bc.LifeData) -> pm.Model:
    with pm.Model() as model:
        shape = pm.Gamma("shape", 2, 0.5)
        rate = pm.Gamma("rate", 2, 1)
        bc.CensoredLife("life", FAMILY.at(shape=shape, rate=rate), observed=data)
    return model


if __name__ == "__main__":
    idata = pm.sample(model=build(simulate(1)), random_seed=1)
    print(az.summary(idata).to_string())
    print("True values:", TRUTH)
