"""Sampling the parameters together with every lot's effect.

The sampler's values become, in turn: the spreads; the other parameters, which follow the spreads
and widen with them; and the effects, about their `LotEstimates`.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pytensor.tensor as pt
from scipy.special import expit

from bayescens.bayes.posterior.density import log_prior
from bayescens.bayes.posterior.lot_estimates import (
    LotEstimates,
    mean_and_width,
    readings_at,
    rough_posterior,
    with_all_groups,
)
from bayescens.bayes.posterior.standardizer import Standardizer, UpperBounds, freed
from bayescens.bayes.priors.joint import JointPrior
from bayescens.bayes.sampling import nuts
from bayescens.bayes.sampling.settings import Chains, Settings
from bayescens.bayes.sampling.stages import SamplerMap, Sums
from bayescens.bayes.sampling.target import Target
from bayescens.compiling.program import Tensor
from bayescens.data.batch import Batch
from bayescens.likelihood.log_likelihood import given_effects
from bayescens.model.formulas.lot_effects import LotEffects, with_effects
from bayescens.numerics.tails import softplus
from bayescens.support.arguments import Array

_TRIAL = {"draws": 150, "tune": 200, "chains": 4, "progressbar": False}
# So much of a parameter's variance stays, however small the spreads are.
_LEAST_LEFT = 0.01


def _spread(
    _: None, u: Tensor, start: Tensor, step: Tensor, size: Tensor, unit: Tensor
) -> list[Tensor]:
    """Give a log spread. The data tell spreads apart by asinh(spread / unit), which ends at 0."""
    v = start + step * u
    angle = size * softplus(v)
    rest = -pt.expm1(-2 * angle)
    return [pt.log(unit * rest / 2) + angle, pt.log(2 / rest - 1) - softplus(-v)]


def _exp(_: None, x: Tensor) -> list[Tensor]:
    return [pt.exp(x), 0 * x]


def _log(_: None, x: Tensor) -> list[Tensor]:
    return [pt.log(x), 0 * x]


def _widened(_: None, u: Tensor, variance: Tensor) -> list[Tensor]:
    return [u * pt.sqrt(variance), pt.log(variance) / 2]


def _effect(_: None, u: Tensor, reading: Tensor, noise: Tensor, variance: Tensor) -> list[Tensor]:
    """Give an effect, and the log of its normal density times the Jacobian."""
    mean, width = mean_and_width(reading, noise, variance)
    effect = mean + width * u
    return [effect, (pt.log(noise / (variance + noise)) - effect * effect / variance) / 2]


class LotSampler:
    """Each run is laid out about the draws of the run before it, and the first about the mode."""

    def __init__(self, priors: JointPrior, batch: Batch) -> None:
        self._priors = priors
        self._batch = batch
        self.rough = rough_posterior(priors, batch)
        self._last: Array | None = None

    def __call__(self, settings: Settings) -> Chains:
        """Run the chains."""
        model = self._priors.model
        if self._last is None and len(model.transform.groups) > 1:
            self._run(settings._replace(**_TRIAL))  # type: ignore[arg-type]
        found = self._run(settings)
        effects = list(model.transform.seen_effects(found.points).values())
        return found._replace(points=with_effects(found.points[: model.size], effects))

    def _run(self, settings: Settings) -> Chains:
        found = nuts.run(self.target(settings.funnel), settings)
        self._last = found.points.reshape(len(found.points), -1)
        return found

    def target(self, funnel: float = 1.0) -> Target:
        """Give the density in standardized values."""
        model = self._priors.model
        standardizer = self.rough.standardizer
        if (points := self._last) is None:
            k = len(standardizer.mode)
            ways = np.sqrt(k) * np.hstack([np.zeros((k, 1)), np.eye(k), -np.eye(k)])
            around = standardizer(ways, np.zeros(1, dtype=int))[0][:, 0]
            points = with_all_groups(model, self._batch, around)
        anchor = np.median(points, axis=1)
        layout = _Layout(
            readings_at(model, self._batch, anchor),
            replace(standardizer, funnel=funnel * standardizer.funnel),
            model.transform.effect_axes,
            anchor,
            points[: model.size],
        )
        density = given_effects(model, self._batch) + log_prior(self._priors, len(self._batch))
        return Target(density, layout.stages())


@dataclass(frozen=True, eq=False)
class _Layout:
    readings: list[LotEstimates]
    standardizer: Standardizer
    """Of the posterior with one group."""
    effect_axes: Mapping[LotEffects, Array]
    anchor: Array
    points: Array
    """Parameters, without effects, that are spread about as the posterior is."""

    @property
    def _plain(self) -> int:
        """The number of coordinates before the spreads."""
        return len(self.points) - len(self.readings)

    @cached_property
    def _by_spread(self) -> list[LotEstimates]:
        order = list(self.effect_axes)
        return sorted(self.readings, key=lambda one: order.index(one.group))

    @property
    def _spreads(self) -> Array:
        return np.exp(self.anchor[self._plain : len(self.points)])

    @cached_property
    def _units(self) -> Array:
        """For each group, the error of a usual reading."""
        noises = (x.noise + x.by_variances @ self._spreads**2 for x in self._by_spread)
        return np.array([np.mean(1 / noise[:-1]) ** -0.5 for noise in noises])

    def stages(self) -> SamplerMap:
        stages = SamplerMap(len(self.anchor))
        places = np.zeros(stages.size, dtype=int)
        log_spreads = places[self._plain : len(self.points)] = self._add_spreads(stages)
        variances = stages.add(_exp, [Sums.of((log_spreads, 2 * np.eye(len(log_spreads))))])
        places[: self._plain] = self._add_parameters(stages, variances)
        for readings in self.readings:
            axes = self.effect_axes[readings.group]
            places[axes] = self._add_effects(stages, readings, places, variances)
        stages.add(None, [Sums.picking(places)])
        return stages

    def _add_spreads(self, stages: SamplerMap) -> Array:
        angles = np.arcsinh(np.exp(self.points[self._plain :]) / self._units[:, None])
        size = angles.std(axis=1)
        ratio = np.arcsinh(self._spreads / self._units) / size
        start = ratio + np.log(-np.expm1(-ratio))
        step = np.minimum(1 / expit(start), 2)
        own = Sums.picking(np.arange(self._plain, len(self.points)))
        return stages.add(_spread, [own], [start, step, size, self._units])

    def _add_parameters(self, stages: SamplerMap, variances: Array) -> Array:
        plain = self._plain
        bounds = UpperBounds(*(x[:plain] for x in self.standardizer.upper_bounds))
        free = freed(self.points[:plain], bounds)
        mode = freed(self.anchor[:plain, None], bounds)
        totals = np.log(self._units[:, None] ** 2 + np.exp(2 * self.points[plain:]))
        covariance = np.cov(np.vstack([free, totals]))
        across = covariance[:plain, plain:]
        ridge = across @ np.linalg.pinv(covariance[plain:, plain:], rcond=1e-8)
        root, shares = self._root_and_shares(covariance[:plain, :plain] - ridge @ across.T)

        left = 1 - shares.sum(axis=1)
        variance = Sums.of((variances, shares / self._spreads**2), offset=left)
        widened = stages.add(_widened, [Sums.picking(np.arange(plain)), variance])
        logs = stages.add(_log, [Sums.picking(variances, self._units**2)])
        offset = -ridge @ np.log(self._units**2 + self._spreads**2)
        moves = stages.add(None, [Sums.of((widened, root), (logs, ridge), offset=offset)])

        # The slope narrows only that part of a location's variance which is not the lots'.
        narrowed = (root**2 @ left / (root**2).sum(axis=1))[:, None]
        whole = self.standardizer
        standardizer = Standardizer(
            mode,
            root[:, :, None],
            whole.slopes[:plain],
            whole.funnel[:plain] * narrowed,
            whole.is_curved[:plain],
            bounds,
        )
        return nuts.add_coordinates(stages, moves, standardizer)

    def _root_and_shares(self, covariance: Array) -> tuple[Array, Array]:
        """Give a root whose columns each owe a share of their variance to each group."""
        lower = np.linalg.cholesky(covariance + 1e-12 * np.diag(np.diag(covariance)))
        whitening = np.linalg.inv(lower)
        parts = [
            spread**2 * whitening @ readings.in_coefficients @ whitening.T
            for readings, spread in zip(self._by_spread, self._spreads, strict=True)
        ]
        totals, turn = np.linalg.eigh(np.sum(parts, axis=0))
        shares = np.array([np.diag(turn.T @ part @ turn) for part in parts]).T.clip(min=0)
        # A share above 1 means that a prior holds the parameter, the more so the higher it is.
        return lower @ turn, (1 - _LEAST_LEFT) * shares / np.maximum(totals, 1)[:, None] ** 2

    def _add_effects(
        self, stages: SamplerMap, readings: LotEstimates, places: Array, variances: Array
    ) -> Array:
        powers = -np.array([1.0, 2.0]) * readings.has_slope
        logs = Sums.of(
            (places[[readings.slope]], powers[:, None]),
            offset=-powers * self.anchor[readings.slope],
        )
        stretch, squared = stages.add(_exp, [logs])[:, None]
        own = self.effect_axes[readings.group]
        variance = variances[list(self.effect_axes).index(readings.group)]
        return stages.add(
            _effect,
            [
                Sums.picking(own),
                Sums.of(
                    (places, readings.by_point),
                    (stretch, readings.by_stretch[:, None]),
                    offset=readings.offset,
                ),
                Sums.of((squared, readings.noise[:, None]), (variances, readings.by_variances)),
                Sums.picking(np.full(len(own), variance)),
            ],
        )
