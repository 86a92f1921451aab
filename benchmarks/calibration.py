"""Simulation-based calibration: the truth, drawn from the prior, has a uniform posterior rank.

Run it with ``python -m benchmarks.calibration [RUNS]``.
"""

import itertools
import sys
import warnings
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

import bayescens as bc

TRUTHS = [
    bc.InverseWeibull("theta").at(shape=2.0, theta=6.0),
    bc.Weibull().at(shape=1.7, scale=3.0),
    bc.MarshallOlkinWeibull("rate").at(tilt=3.0, shape=1.3, rate=0.5),
    bc.GeneralizedGamma().at(skew=0.3, shape=1.7, scale=3.0),
    bc.LogNormal().at(shape=1.6, scale=3.0),
    bc.LogLogistic().at(shape=3.0, scale=3.0),
    bc.BurrXII().at(tail=1.4, shape=2.5, scale=3.5),
    bc.Gompertz().at(shape=0.15, scale=1.7),
    bc.GeneralizedExponential().at(shape=2.5, scale=2.0),
    bc.GammaLife().at(shape=2.5, scale=1.3),
    bc.Exponential().at(scale=3.0),
    bc.BirnbaumSaunders().at(shape=0.6, scale=3.0),
    bc.InverseGaussian().at(shape=9.0, mean=3.4),
    bc.ExponentiatedWeibull().at(power=2.0, shape=1.3, scale=2.2),
]
SCHEMES = [
    bc.GeneralizedProgressiveHybrid("1*9, 4", 3.0, 6),
    bc.TypeI(20, 3.0),
    bc.GeneralProgressive("1*9, 4", 3),
    bc.Complete(10),
    bc.TypeII(20, 10),
    bc.Progressive("5, 0*8, 3"),
    bc.FirstFailure(10, 3),
    bc.ProgressiveFirstFailure("4, 0*9", 2),
    bc.ProgressiveHybrid("1*9, 4", 3.0),
    bc.Records(6, "lower"),
    bc.ProgressiveInterval(30, [1.5, 3.0, 5.0], [3, 3]),
    bc.Hybrid(20, 8, 3.0, "last"),
    bc.AdaptiveProgressive("1*9, 4", 2.0),
    bc.ProgressiveTypeI(25, [2.0, 4.0], [6]),
    bc.AdaptiveProgressive("1*9, 4", 2.0, stop_at=3.0),
    bc.UnifiedHybrid(20, (6, 10), (2.0, 3.0)),
    bc.RandomRemovals(20, 10, 0.2),
]
COEFFICIENTS = {"scale:Intercept": 2.0, "scale:x": -1.0}
IN_USE = {"x": 0}
MODELS = [
    (
        bc.Regression(bc.Weibull(), scale="x").at(shape=1.7, **COEFFICIENTS),
        bc.Legs([(bc.TypeII(8, 4), {"x": 1}), (bc.TypeI(8, 1.0), {"x": 2})]),
    ),
    (
        bc.Regression(bc.LogNormal(), scale="x", shape="x").at(
            **{"shape:Intercept": 0.3, "shape:x": 0.1}, **COEFFICIENTS
        ),
        bc.Legs([(bc.Progressive("2, 0*5"), {"x": x}) for x in (0.5, 1.5)]),
    ),
    (
        bc.Regression(bc.Weibull(), scale="x").at(shape=1.7, **COEFFICIENTS),
        bc.Legs([(bc.TypeI(15, 4.0), {"x": bc.Steps([0, 2], [0.5, 1.5])})]),
    ),
    (
        bc.Modes({"a": bc.Exponential(), "b": bc.Weibull()}).at(
            **{"a.scale": 6, "b.shape": 3, "b.scale": 3}
        ),
        bc.TypeII(20, 14),
    ),
    (
        bc.Regression(bc.Weibull(), scale="line").at(
            shape=1.7, **{"scale:Intercept": 1.0, "scale:line[T.B]": 0.5}
        ),
        bc.JointProgressive({"A": 10, "B": 12}, "4, 0*10, 6"),
    ),
    (bc.LimitedFailure(bc.Weibull()).at(fraction=0.3, shape=1.7, scale=3), bc.TypeI(40, 5.0)),
    (bc.Threshold(bc.Weibull()).at(threshold=4, shape=1.7, scale=3), bc.TypeII(20, 12)),
    (
        bc.Mixture(bc.Weibull(), 2).at(
            **{"1.weight": 0.4, "1.shape": 2, "1.scale": 1, "2.shape": 3, "2.scale": 30}
        ),
        bc.TypeII(40, 34),
    ),
]


def cases() -> list[tuple[bc.Distribution, bc.Scheme]]:
    """Pair each scheme with a family, so that both all appear."""
    return [*zip(itertools.cycle(TRUTHS), SCHEMES, strict=False), *MODELS]


def is_real(name: str) -> bool:
    return ":" in name or name == "skew"


def prior_about(name: str, value: float) -> Any:
    """Give a prior that leaves room for the data."""
    if name in ("fraction", "1.weight"):
        return bc.Beta(3, 3 / value - 3)
    return bc.Normal(value, 0.4) if is_real(name) else bc.Gamma(6, 6 / value)


def drawn(prior: Any, rng: np.random.Generator) -> float:
    if isinstance(prior, bc.Normal):
        return rng.normal(prior.mu, prior.sigma)
    if isinstance(prior, bc.Beta):
        return rng.beta(prior.a, prior.b)
    return rng.gamma(prior.a, 1 / prior.b)


class Run(NamedTuple):
    """One truth from the prior, and nearly independent draws from its posterior, by quantity."""

    truth: dict[str, float]
    draws: dict[str, np.ndarray]


def simulate(center: bc.Distribution, scheme: bc.Scheme, runs: int, seed: int) -> list[Run]:
    """Fit tests whose truths come from the prior. The quantities are logs, with the median life."""
    rng = np.random.default_rng(seed)
    family = center.family
    priors = {name: prior_about(name, value) for name, value in center.params.items()}

    def quantities(law: bc.Distribution) -> dict:
        one = law.given(**IN_USE) if isinstance(scheme, bc.Legs) else law
        one = law.given(line="B") if isinstance(scheme, bc.JointProgressive) else one
        # Half of the units may never fail, so there the median gives way to a probability.
        values = law.params | {
            "median life": one.cdf(3.0) if "fraction" in law.params else one.quantile(0.5)
        }
        return {name: x if is_real(name) else np.log(x) for name, x in values.items()}

    found = []
    for _ in range(runs):
        truth = family.at(**{name: drawn(prior, rng) for name, prior in priors.items()})
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", bc.InferenceWarning)  # the chains are short on purpose
            fit = bc.fit(scheme.simulate(truth, rng), family, priors, 500, 1, rng, False, tune=150)
        draws = {name: fit.idata.posterior[name].to_numpy()[0, ::5] for name in priors}
        found.append(Run(quantities(truth), quantities(family.at(**draws))))
    return found


def rank_p_values(runs: list[Run]) -> dict[str, float]:
    """Test each quantity's ranks for uniformity.

    The ranks' normal scores must have mean 0 and variance 1. That finds a posterior which is
    shifted, too narrow or too wide far sooner than Kolmogorov-Smirnov, which is tried as well.
    """
    rng = np.random.default_rng(0)
    p_values = {}
    for name in runs[0].truth:
        below = np.array([(run.draws[name] < run.truth[name]).sum() for run in runs])
        ranks = (below + rng.random(len(runs))) / (len(runs[0].draws[name]) + 1)
        z = stats.norm.ppf(ranks)
        spread = stats.chi2.cdf(z @ z, len(z))
        tests = (
            2 * stats.norm.sf(abs(z.sum()) / np.sqrt(len(z))),
            2 * min(spread, 1 - spread),
            stats.kstest(ranks, "uniform").pvalue,
        )
        p_values[name] = min(1.0, len(tests) * min(tests))
    return p_values


def main(runs: int) -> None:
    """Print the p-values, and fail if the smallest is too small for so many tests."""
    found: list[float] = []
    for seed, (center, scheme) in enumerate(cases()):
        p_values = rank_p_values(simulate(center, scheme, runs, seed))
        listed = ", ".join(f"{name} {p:.3f}" for name, p in p_values.items())
        print(f"{center.family!r}, {type(scheme).__name__}: {listed}", flush=True)
        found += p_values.values()
    print(f"{len(found)} tests of {runs} runs each. The smallest p-value is {min(found):.4f}.")
    sys.exit(int(min(found) < 0.01 / len(found)))


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1000)
