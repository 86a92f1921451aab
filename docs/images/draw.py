"""Draws the pictures of the manual: ``python docs/images/draw.py``."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import bayescens as bc

HERE = Path(__file__).parent
SCHEMES = [
    bc.Complete(12),
    bc.TypeII(12, 6),
    bc.Progressive([3, 0, 2, 0, 2]),
    bc.FirstFailure(4, 3),
    bc.ProgressiveFirstFailure([2, 0, 0, 0], 2),
    bc.GeneralProgressive([0, 2, 0, 3], 3),
    bc.Records(4, "upper"),
    bc.TypeI(12, 0.9),
    bc.Hybrid(12, 3, 0.9, "last"),
    bc.ProgressiveHybrid([2, 0, 0, 0, 0, 0, 0, 2], 0.8),
    bc.GeneralizedProgressiveHybrid([2, 0, 0, 0, 0, 0, 0, 2], 0.5, 5),
    bc.AdaptiveProgressive([1] * 6, 0.55),
    bc.UnifiedHybrid(12, (4, 9), (0.5, 0.9)),
    bc.RandomRemovals(12, 6, 0.3),
    bc.JointProgressive({"A": 5, "B": 7}, [2, 0, 0, 2, 0, 2]),
    bc.ProgressiveTypeI(12, [0.6, 1.1], [3]),
    bc.ProgressiveInterval(16, [0.5, 0.8, 1.1], [2, 2]),
]

figure = Figure(figsize=(11, 13.5), layout="constrained")
panels = figure.subplots(6, 3).ravel()
entries = {}
for scheme, ax in zip(SCHEMES, panels, strict=False):
    bc.plots.timeline(scheme, ax, distribution=bc.Weibull().at(shape=2, scale=1), random_seed=5)
    handles, labels = ax.get_legend_handles_labels()
    entries |= dict(zip(labels, handles, strict=True))
    ax.get_legend().remove()
panels[-1].legend(entries.values(), entries, loc="center")
panels[-1].set_axis_off()
figure.savefig(HERE / "schemes.png", dpi=80)

data = bc.datasets.load("asphalt-progressive-first-failure")
fit = bc.fit(data, bc.InverseWeibull("rate"), random_seed=1, progressbar=False)
figure = Figure(figsize=(10, 3.8), layout="constrained")
for draw, ax in zip(
    (bc.plots.probability, bc.plots.reliability), figure.subplots(1, 2), strict=True
):
    draw(fit, ax)
figure.savefig(HERE / "asphalt.png", dpi=100)

weibull = bc.Weibull()
BENT = {
    "Two modes": (
        bc.Modes(weibull),
        {"surge.shape": 0.7, "surge.scale": 12_000, "wear.shape": 4.5, "wear.scale": 3600},
        bc.TypeI(80, 4200),
    ),
    "A weak fraction": (
        bc.LimitedFailure(weibull),
        {"fraction": 0.1, "shape": 1.2, "scale": 100},
        bc.TypeI(500, 1000),
    ),
    "A threshold": (
        bc.Threshold(weibull),
        {"threshold": 90, "shape": 1.5, "scale": 90},
        bc.Complete(60),
    ),
}
figure = Figure(figsize=(12, 3.9), layout="constrained")
for (title, (model, params, scheme)), ax in zip(BENT.items(), figure.subplots(1, 3), strict=True):
    data = scheme.simulate(model.at(**params), 1)
    bc.plots.probability(bc.estimate(data, model), ax)
    times = np.array(ax.get_xlim())
    plain = bc.estimate(data, weibull).distribution
    ax.plot(times, np.log(-plain.logsf(times)), color="gray", linewidth=1, label="Plain Weibull")
    ax.set_title(title)
    ax.legend(fontsize="small")
figure.savefig(HERE / "bent.png", dpi=85)
