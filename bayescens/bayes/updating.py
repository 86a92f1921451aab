"""A posterior after further data."""

from bayescens.bayes.drawing import sampled
from bayescens.bayes.draws import Draws
from bayescens.bayes.sampling.diagnostics import Diagnostics
from bayescens.data.life_data import LifeData
from bayescens.model.binding import as_model
from bayescens.model.model import Model
from bayescens.model.prior_hints import Origin
from bayescens.schemes.continuation import continued
from bayescens.support.arguments import Seed
from bayescens.support.errors import DataError


def with_more_data(draws: Draws, more: LifeData, seed: Seed) -> tuple[Draws, Diagnostics]:
    """Sample all the data. A parameter that only the new rows bring takes its default prior."""
    priors = draws.stated_priors
    data = continued(draws.data, more)
    model = as_model(draws.model.spec, data)
    if lost := [name for name in priors if name not in model.parameters] or _moved(draws, model):
        raise DataError(
            f"The new levels change the baseline of a factor, so the prior on {lost[0]} would mean "
            "something else. Name the baseline in the formula, as in C(design, Treatment('old'))."
        )
    chains, length = draws.shape
    kept = {name: prior for name, prior in priors.items() if not _is_a_guess(draws, name)}
    return sampled(data, model, kept, length, chains, seed)


def _is_a_guess(draws: Draws, name: str) -> bool:
    """Tell whether a prior is a default that the data so far could not size."""
    prior = draws.named_priors[name]
    return bool(prior._has_origin(Origin.GUESS)) or (
        prior._is_default and not draws.data.n_failures
    )


def _moved(draws: Draws, model: Model) -> list[str]:
    """Name the intercepts that belong to another baseline in this model."""
    now = model.transform.coefficients
    return [
        effects.names[0]
        for name, effects in draws.model.transform.coefficients.items()
        if any(now[name].coding.levels[x][0] != y[0] for x, y in effects.coding.levels.items())
    ]
