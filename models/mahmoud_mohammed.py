"""Mahmoud and Mohammed: the Marshall-Olkin Weibull under general progressive censoring."""

import arviz as az
import pymc as pm

import bayescens as bc

TRUTH = {"tilt": 1.8, "shape": 1.5, "rate": 0.5}
FAMILY = bc.MarshallOlkinWeibull("rate")
SCHEME = bc.GeneralProgressive("1*59, 31", unobserved=3)


def simulate(seed: int) -> bc.LifeData:
    """Stands for your own ``SCHEME.observe(times)``."""
    return SCHEME.simulate(FAMILY.at(**TRUTH), random_seed=seed)


def build(data: bc.LifeData) -> pm.Model:
    with pm.Model() as model:
        tilt = pm.Gamma("tilt", 3, 1)  # the data say little about it, so this prior matters
        shape = pm.Gamma("shape", 4, 2)
        rate = pm.Gamma("rate", 2, 2)
        bc.CensoredLife("life", FAMILY.at(tilt=tilt, shape=shape, rate=rate), observed=data)
    return model


if __name__ == "__main__":
    idata = pm.sample(model=build(simulate(1)), random_seed=1)
    print(az.summary(idata).to_string())
    print("True values:", TRUTH)
