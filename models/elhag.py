"""Elhag, Ibrahim and El-Sayed: the theta form, with the extreme-value parameters of log life."""

import arviz as az
import pymc as pm

import bayescens as bc

TRUTH = {"shape": 0.5, "theta": 1.5}
FAMILY = bc.InverseWeibull("theta")
SCHEME = bc.ProgressiveFirstFailure("0*29, 20", group_size=5)


def simulate(seed: int) -> bc.LifeData:
    """Stands for your own ``SCHEME.observe(times)``."""
    return SCHEME.simulate(FAMILY.at(**TRUTH), random_seed=seed)


def build(data: bc.LifeData) -> pm.Model:
    with pm.Model() as model:
        shape = pm.Gamma("shape", 2, 2)
        theta = pm.Gamma("theta", 2, 1)
        bc.CensoredLife("life", FAMILY.at(shape=shape, theta=theta), observed=data)
        pm.Deterministic("location", pm.math.log(theta) / shape)
        pm.Deterministic("spread", 1 / shape)
    return model


if __name__ == "__main__":
    idata = pm.sample(model=build(simulate(1)), random_seed=1)
    print(az.summary(idata).to_string())
    print("True values:", TRUTH)
