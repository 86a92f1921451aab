"""Random lots: speed and growth. ``python -m benchmarks.lots`` gives divergences."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

import bayescens as bc
from benchmarks.measure import peak_bytes, race_samplers, report, seconds

MODEL = bc.Regression(bc.Weibull(), scale="(1 | lot)")
SHAPE, SCALE, SPREAD = 2.0, 100.0, "scale:sd(lot)"
PRIORS = {"shape": bc.Gamma(2, 0.5), "scale:Intercept": bc.Normal(4, 3), SPREAD: bc.Gamma(2, 4)}


def simulated(lots: int, scheme: bc.Scheme, seed: Any, spread: float = 0.3) -> bc.LifeData:
    """Run one test on each lot."""
    truth = MODEL.at(**{"shape": SHAPE, "scale:Intercept": np.log(SCALE), SPREAD: spread})
    return bc.Legs([(scheme, {"lot": j}) for j in range(lots)]).simulate(truth, seed)


def _by_hand(data: bc.LifeData, is_centered: bool) -> Callable[..., Any]:
    """Give what an expert would: nutpie's compiled model, in either usual form."""
    import nutpie
    import pymc as pm

    lot = data.to_frame()["lot"].to_numpy().astype(int)
    with pm.Model() as model:
        shape = pm.Gamma("shape", 2, 0.5)
        intercept = pm.Normal("scale:Intercept", 4, 3)
        spread = pm.Gamma(SPREAD, 2, 4)
        if is_centered:
            log_scales = pm.Normal("log_scales", intercept, spread, shape=len(set(lot)))
        else:
            log_scales = intercept + spread * pm.Normal("scores", shape=len(set(lot)))
        z = shape * (np.log(data.lower) - log_scales[lot])
        rows = np.isfinite(data.upper) * (pm.math.log(shape) + z) - pm.math.exp(z)
        pm.Potential("life", (data.count * rows).sum())
    compiled = nutpie.compile_pymc_model(model)
    return lambda seed: nutpie.sample(
        compiled, chains=4, seed=seed, save_warmup=False, progress_bar=False
    )


def lots() -> None:
    """A fit with lots, against the better of two forms that nutpie compiled once."""
    for count, scheme in ((8, bc.TypeII(10, 7)), (5, bc.Complete(200)), (200, bc.TypeI(5, 47))):
        data = simulated(count, scheme, 1)

        def ours(seed: int, data: bc.LifeData = data) -> Any:
            return bc.fit(data, MODEL, PRIORS, random_seed=seed, progressbar=False).idata

        races = [race_samplers(ours, _by_hand(data, x), list(PRIORS), 5) for x in (False, True)]
        rates = max(races, key=lambda pair: pair[1])
        report(f"{count} lots of {scheme!r}", *rates, "ESS a second", "at least 1")


def more_lots() -> None:
    """A fit of 1,000 lots of five units, against 100."""
    figures = []
    for count in (1000, 100):
        data = simulated(count, bc.TypeI(5, 70), 1)

        def work(data: bc.LifeData = data) -> Any:
            return bc.fit(data, MODEL, random_seed=1, progressbar=False)

        figures.append((seconds(work)[0], peak_bytes(work)[0] / 1e6))
    for what, unit, pair in zip(
        ("time", "memory"), ("s", "MB"), np.transpose(figures), strict=True
    ):
        report(what, *pair, unit, "about 10")


def divergences() -> None:
    """Print the divergences at ten seeds, with many failures in a lot and with about one."""
    for count, scheme in ((5, bc.Complete(200)), (200, bc.TypeI(5, 47)), (200, bc.TypeI(2, 83))):
        fits = (
            bc.fit(simulated(count, scheme, seed), MODEL, random_seed=seed, progressbar=False)
            for seed in range(10)
        )
        print(f"{count} lots of {scheme!r}: {[fit.diagnostics.divergences for fit in fits]}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", bc.InferenceWarning)
    divergences()
