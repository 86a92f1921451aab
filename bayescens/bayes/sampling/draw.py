"""From data and priors to draws that have passed their diagnostics, or say that they did not."""

import itertools
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from bayescens.bayes.posterior.density import Posterior
from bayescens.bayes.priors.joint import JointPrior
from bayescens.bayes.sampling import condensed, softened
from bayescens.bayes.sampling.diagnostics import Diagnostics
from bayescens.bayes.sampling.lots import LotSampler
from bayescens.bayes.sampling.ordered import in_order, with_early_modes
from bayescens.bayes.sampling.settings import Chains, Settings
from bayescens.data.batch import Batch
from bayescens.data.life_data import LifeData
from bayescens.likelihood.log_likelihood import given_effects
from bayescens.model.model import Model
from bayescens.support.arguments import Array
from bayescens.support.errors import EstimationError

# With very few failures the scale's prior cuts across the funnel as a steep, curved wall. A weak
# prior's wall can be softened. For any other, smaller steps, and undoing less of the funnel, which
# straightens the wall, get along it. These are the targets of acceptance, and the funnel's shares.
_SOFTENED = (0.95, 0.99, 0.998)
_CAREFUL = ((0.95, 1.0), (0.99, 0.8), (0.998, 0.4))
# Chains along a curved ridge give less than this share of effective draws, and are run for longer.
_SLOW = 0.15
_THINNING = 5
_THINNED = (0.95, 0.99)
# No third run starts that would bring the operations above this, which take about half a minute.
_MOST_WORK = 2e10


class Attempt(NamedTuple):
    """One run of the sampler."""

    draws: Chains
    diagnostics: Diagnostics


def diagnose(model: Model, draws: Chains) -> Diagnostics:
    """Diagnose the linked parameters, which have the same ranks and cannot overflow."""
    named = dict(zip(model.parameters, model.transform.linked(draws.points), strict=True))
    diverging = draws.statistics["diverging"]
    for group, axes in model.transform.effect_axes.items():
        worst = _least_mixed(draws.points[axes[:-1]])
        effect = {f"{group.name}[{group.grouping.labels[worst]}]": draws.points[axes[worst]]}
        if Diagnostics._of(effect, np.zeros_like(diverging)).problems:
            named |= effect
    return Diagnostics._of(named, diverging)


def _least_mixed(effects: Array) -> int:
    """Find the effect whose half-chains differ the most, which stands for them all."""
    half = effects.shape[2] // 2
    means = np.hstack([effects[..., :half].mean(axis=2), effects[..., half:].mean(axis=2)])
    return int(np.argmax(means.var(axis=1) / (effects.var(axis=(1, 2)) + 1e-300)))


def draw(
    data: LifeData, batch: Batch, priors: JointPrior, settings: Settings, retry: bool
) -> Attempt:
    """Sample. With `retry`, trouble leads to more careful runs, and the best is kept."""
    model = priors.model
    run = _sampler(data, batch, priors, settings)
    if model.search_plan.interchangeable:
        run = partial(in_order, run, priors)
    if order := model.search_plan.order_of_modes(batch):
        run = partial(with_early_modes, run, order)
    if settings.brief_tune:
        brief = run(settings._replace(tune=settings.brief_tune))
        if not (diagnostics := diagnose(model, brief)).problems:
            return Attempt(brief, diagnostics)
    tries: list[Callable[[], Chains | None]] = [partial(run, settings)]
    if retry:
        careful = [settings._replace(target_accept=x, funnel=share) for x, share in _CAREFUL]
        may_soften = settings.pymc_options is None and not (model.search_plan.has_spikes or order)
        gentle = [settings._replace(target_accept=x) for x in _SOFTENED if may_soften]
        tries.append(partial(run, careful[0]))
        tries += [partial(softened.sample, priors, batch, x) for x in gentle]
        tries += [partial(run, x) for x in careful[1:]]
    attempts: list[Attempt] = []

    def can_afford(times_the_last: float) -> bool:
        if len(attempts) < 2:
            return True
        steps = [one.draws.statistics.get("n_steps", np.zeros(1)).sum() for one in attempts]
        work = given_effects(model, batch).work(model.transform.size_with_effects)
        return bool(2 * (sum(steps) + times_the_last * steps[-1]) * work < _MOST_WORK)

    for attempt in itertools.takewhile(lambda _: can_afford(2), tries):
        if (draws := attempt()) is not None:
            attempts.append(Attempt(draws, diagnose(model, draws)))
            if not min(attempts, key=_trouble).diagnostics.divergences:
                break
    may_run_longer = retry and settings.pymc_options is None
    if may_run_longer and any(_is_only_slow(one.diagnostics, settings) for one in attempts):
        for target_accept in itertools.takewhile(lambda _: can_afford(_THINNING / 2), _THINNED):
            draws = _thinned(run, settings._replace(target_accept=target_accept))
            attempts.append(Attempt(draws, diagnose(model, draws)))
            if not attempts[-1].diagnostics.divergences:
                break
    return min(attempts, key=_trouble)


def _is_only_slow(diagnostics: Diagnostics, settings: Settings) -> bool:
    if diagnostics.divergences or not diagnostics.problems:
        return False
    effective = min(*diagnostics.ess_bulk.values(), *diagnostics.ess_tail.values())
    return effective < _SLOW * settings.draws * settings.chains


def _thinned(run: Callable[[Settings], Chains], settings: Settings) -> Chains:
    """Draw several times as many, and keep as many as were asked for."""
    found = run(settings._replace(draws=_THINNING * settings.draws))
    statistics = {name: x[:, ::_THINNING] for name, x in found.statistics.items()}
    diverging = found.statistics["diverging"].reshape(settings.chains, -1, _THINNING)
    statistics["diverging"] = np.asarray(diverging.any(axis=2))
    return Chains(found.points[..., ::_THINNING], statistics)


def _trouble(attempt: Attempt) -> tuple[int, int]:
    """Chains that do not mix are worse than a few divergences."""
    diagnostics = attempt.diagnostics
    return len(diagnostics.problems) - bool(diagnostics.divergences), diagnostics.divergences


def _sampler(
    data: LifeData, batch: Batch, priors: JointPrior, settings: Settings
) -> Callable[[Settings], Chains]:
    if settings.pymc_options is not None:
        from bayescens.bayes.in_pymc.model import pymc_model
        from bayescens.bayes.sampling import by_pymc

        return partial(by_pymc.sample, pymc_model(data, priors), data, priors)
    lots = LotSampler(priors, batch) if priors.model.transform.groups else None
    posterior = lots.rough if lots else Posterior.of(priors, batch)
    if not posterior.standardizer.exists[0]:
        listed = ", ".join(f"{name} ~ {prior!r}" for name, prior in priors.priors.items())
        raise EstimationError(
            f"No mode of the posterior was found under {listed}. Check that the priors are in the "
            "data's unit of time, or make them more informative."
        )
    return lots or partial(condensed.sample, posterior)
