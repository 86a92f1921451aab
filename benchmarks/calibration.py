"""Simulation-based calibration: the truth, drawn from the prior, has a uniform posterior rank.

Run it with ``python -m benchmarks.calibration [RUNS]``.
"""

import itertools
import sys
import warnings

import numpy as np
from scipy import stats

import bayescens as bc

TRUTHS = [
    bc.InverseWeibull("theta").at(shape=2.0, theta=6.0),
    bc.Weibull().at(shape=1.7, scale=3.0),
    bc.MarshallOlkinWeibull("rate").at(tilt=3.0, shape=1.3, rate=0.5),
    bc.Exponential().at(scale=3.0),
    bc.LogNormal().at(shape=1.6, scale=3.0),
    bc.LogLogistic().at(shape=3.0, scale=3.0),
    bc.BurrXII().at(tail=1.4, shape=2.5, scale=3.5),
    bc.Gompertz().at(shape=0.15, scale=1.7),
    bc.GeneralizedExponential().at(shape=2.5, scale=2.0),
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
]


def cases() -> list[tuple[bc.Distribution, bc.Scheme]]:
    """Pair each scheme with a family, so that both all appear."""
    return list(zip(itertools.cycle(TRUTHS), SCHEMES, strict=False))


def rank_p_values(
    center: bc.Distribution, scheme: bc.Scheme, runs: int, seed: int
) -> dict[str, float]:
    """Test the ranks for uniformity: each parameter's, and that of the median life."""
    rng, family, ranks = np.random.default_rng(seed), center.family, []
    priors = {name: bc.Gamma(6, 6 / value) for name, value in center.params.items()}
    for _ in range(runs):
        truth = family.at(**{name: rng.gamma(p.a, 1 / p.b) for name, p in priors.items()})
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", bc.InferenceWarning)  # the chains are short on purpose
            fit = bc.fit(scheme.simulate(truth, rng), family, priors, 500, 1, rng, False, tune=150)
        draws = {name: fit.idata.posterior[name].to_numpy()[0, ::5] for name in priors}
        below = [(draws[name] < truth.params[name]).sum() for name in priors]
        below.append((family.at(**draws).quantile(0.5) < truth.quantile(0.5)).sum())
        ranks.append((np.array(below) + rng.random(len(below))) / 101)
    # A posterior that is too narrow or too wide shows in the distance from the middle.
    return {
        name: min(1.0, 2 * min(stats.kstest(x, "uniform").pvalue for x in (u, np.abs(2 * u - 1))))
        for name, u in zip([*priors, "median life"], np.transpose(ranks), strict=True)
    }


def main(runs: int) -> None:
    """Print the p-values, and fail if the smallest is too small for so many tests."""
    found: list[float] = []
    for seed, (center, scheme) in enumerate(cases()):
        p_values = rank_p_values(center, scheme, runs, seed)
        listed = ", ".join(f"{name} {p:.3f}" for name, p in p_values.items())
        print(f"{center.family!r}, {type(scheme).__name__}: {listed}", flush=True)
        found += p_values.values()
    print(f"{len(found)} tests of {runs} runs each. The smallest p-value is {min(found):.4f}.")
    sys.exit(int(min(found) < 0.01 / len(found)))


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1000)
