"""Our own priors as variables of a PyMC model."""

from collections.abc import Callable
from dataclasses import astuple
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions import transforms
from pymc.logprob.transforms import Transform

from bayescens.bayes.priors.base import CompiledPrior, Site
from bayescens.compiling.program import Tensor


def range_transform(site: Site) -> Any:
    """Give the transform that keeps a parameter within its bounds."""
    ends = _ends(site)
    return transforms.log if ends == [0, None] else transforms.Interval(*ends)


def _ends(site: Site) -> list[float | None]:
    return [float(end) if np.isfinite(end) else None for end in (site.lowest, site.highest)]


def truncated(site: Site, prior: CompiledPrior) -> Tensor:
    """Add a variable with PyMC's law of the same name and numbers, cut off at the bounds."""
    whole = getattr(pm, type(prior).__name__).dist(*map(np.float64, astuple(prior)[:2]))
    return pm.Truncated(site.name, whole, *_ends(site))


def beta(site: Site, a: float, b: float) -> Tensor:
    """Add a beta variable."""
    return pm.Beta(site.name, a, b)


def gamma(site: Site, a: float, b: float, kernel: Callable[..., Tensor]) -> Tensor:
    """Add a gamma variable. An improper one has `kernel` as the log density of its logarithm."""
    is_proper = a > 0 and b > 0
    is_plain = is_proper and np.isinf(site.highest) and not site.start_offset
    if is_plain and 0.1 < site.start * b / a < 10:
        return pm.Gamma(site.name, a, b)
    # PyMC starts at the prior's mean, where a weak prior can give a likelihood of zero. Setting
    # `initval` instead would stop functions such as pm.compute_log_likelihood from working.
    options: dict[str, Any] = {
        "support_point": lambda rv, *_: pt.full_like(rv, site.start),
        "default_transform": range_transform(site),
        "class_name": "Gamma",
    }
    if is_proper:
        options["logp"] = lambda x, a, b: pm.logp(pm.Gamma.dist(a, b), x)
        options["random"] = lambda a, b, rng, size: rng.gamma(a, 1 / b, size)
    else:
        options["logp"] = lambda x, a, b: kernel(pt.log(x), a, pt.log(b)) - pt.log(x)
    with np.errstate(divide="ignore"):
        rate = pt.exp(np.log(b) + site.offset)
    return pm.CustomDist(site.name, np.float64(a), rate, **options)


def of_the_scale(site: Site, prior: CompiledPrior) -> Tensor:
    """Add a positive variable whose prior is about the scale that it stands for."""

    def logp(x: Tensor, stretch: Tensor, shift: Tensor) -> Tensor:
        of_its_log = prior._kernel(stretch * pt.log(x) + shift, *prior._columns)
        return of_its_log + prior._log_normalizer + pt.log(pt.abs(stretch) / x)

    def random(stretch: Any, shift: Any, rng: np.random.Generator, size: Any) -> Any:
        log_scale = prior._draw(size or np.shape(stretch) or None, rng)  # type: ignore[arg-type]
        with np.errstate(over="ignore"):
            return np.exp((log_scale - shift) / stretch)

    return pm.CustomDist(
        site.name,
        *(pt.cast(pt.as_tensor(term), "float64") for term in site.line),
        logp=logp,
        random=random if prior._proper else None,
        support_point=lambda rv, *_: pt.full_like(rv, site.start),
        default_transform=range_transform(site),
        class_name="Gamma",
    )


class _Centered(Transform):  # type: ignore[misc]
    """Sample a normal variable's distance from its mean, in steps of a given length."""

    name = "centered"

    def __init__(self, step: float) -> None:
        self.step = step

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        *_, mu, _sigma = inputs
        return (value - mu) / self.step

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        *_, mu, _sigma = inputs
        return mu + value * self.step

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return np.log(self.step) + pt.zeros_like(value)


def normal(site: Site, mu: float, sigma: float, step: float) -> Tensor:
    """Add a normal variable. The transform keeps tied coefficients apart."""
    from_mean = site.start + site.start_offset - site.start_line.back(mu)
    return pm.CustomDist(
        site.name,
        pt.cast(pt.as_tensor(site.line.back(np.float64(mu)) - site.offset), "float64"),
        np.float64(sigma) / abs(site.line.stretch),
        logp=lambda x, mu, sigma: pm.logp(pm.Normal.dist(mu, sigma), x),
        random=lambda mu, sigma, rng, size: rng.normal(mu, sigma, size),
        support_point=lambda rv, size, mu, sigma: pt.zeros_like(rv) + mu + from_mean,
        default_transform=_Centered(step),
        class_name="Normal",
    )
