"""Sampling by PyMC itself."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from threading import RLock
from typing import Any

import numpy as np
import pymc as pm

from bayescens.bayes.arviz_versions import variable_name
from bayescens.bayes.in_pymc.model import likely_point, start_values
from bayescens.bayes.priors.joint import JointPrior
from bayescens.bayes.sampling.settings import NUTPIE_STATISTICS, Chains, Settings
from bayescens.data.batch import Batch
from bayescens.data.life_data import LifeData
from bayescens.model.formulas.lot_effects import with_effects

_ONE_AT_A_TIME = RLock()


@contextmanager
def _quietly() -> Iterator[None]:
    """The fit reports any trouble, once and in plain words. All threads share PyMC's logger."""
    logger = logging.getLogger("pymc")
    with _ONE_AT_A_TIME, np.errstate(all="ignore"):
        level = logger.level
        logger.setLevel(logging.CRITICAL)
        try:
            yield
        finally:
            logger.setLevel(level)


def sample(built: pm.Model, data: LifeData, priors: JointPrior, settings: Settings) -> Chains:
    """Sample with ``pm.sample``. The user's options take the place of ours."""
    given = dict(settings.pymc_options or {})
    model = priors.model
    values = start_values(priors, likely_point(priors, Batch.from_data(data)))
    start = {variable_name(name): value for name, value in values.items()}
    options: dict[str, Any] = {
        "cores": 1,
        "nuts_sampler": "pymc",
        "compute_convergence_checks": False,
        "initvals": start,
    }
    if "step" not in given:
        options["target_accept"] = settings.target_accept
    if given.get("nuts_sampler", "pymc") == "pymc":
        options["init"] = "adapt_diag"
    else:
        del options["initvals"]  # other samplers start at the model's own point, which is the same
    if isinstance(given.get("initvals"), Mapping) and "initvals" in options:
        named = {str(getattr(key, "name", key)): x for key, x in given["initvals"].items()}
        given["initvals"] = start | named
    with built, _quietly():
        idata = pm.sample(
            draws=settings.draws,
            tune=settings.tune,
            chains=settings.chains,
            random_seed=settings.seed,
            progressbar=settings.progressbar,
            **options | given,
        )
    params = {name: idata.posterior[variable_name(name)].to_numpy() for name in model.parameters}
    shape = (settings.chains, settings.draws)
    if any(x.shape != shape for x in params.values()):
        raise KeyboardInterrupt  # PyMC catches it, and returns the part that it had drawn
    statistics = {"diverging": np.zeros(shape, dtype=bool)}  # not every step method has any
    for name, values in idata.sample_stats.items():
        if (ours := NUTPIE_STATISTICS.get(name, name)) in NUTPIE_STATISTICS.values():
            statistics[ours] = values.to_numpy().reshape(*shape, -1).max(axis=-1)
    effects = [idata.posterior[variable_name(x.name)].to_numpy() for x in model.transform.groups]
    points = with_effects(model.point_of(model.at(**params)), effects)
    return Chains(points, statistics)
