"""Priors given as PyMC distributions."""

import re
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.shape_utils import change_dist_size
from pymc.distributions.transforms import _default_transform
from pymc.logprob.abstract import MeasurableOp
from pytensor.compile.mode import Mode

from bayescens.bayes.priors.base import NO_TERMS, Prior, Site
from bayescens.bayes.priors.cut_off import DRAWS_FOR_A_SHARE, first_within, share_of
from bayescens.bayes.priors.kinds import kinds_for, within
from bayescens.bayes.priors.pymc_variables import range_transform
from bayescens.compiling.program import Tensor
from bayescens.families.parameter import REAL, Support
from bayescens.support.arguments import Array
from bayescens.support.errors import DataError

_INTERPRETED = Mode(linker="py", optimizer="fast_compile")
_DRAWS_TO_RESEMBLE = 400


@dataclass(frozen=True, eq=False, repr=False)
class PymcPrior(Prior):
    """A ``pm.X.dist(...)``, cut off where the parameter's `support` ends."""

    distribution: Tensor
    _support: Support = REAL

    plus = NO_TERMS

    def _logp(self, linked: Array) -> Array:
        with np.errstate(over="ignore"):
            values = self._support.link.back(linked)
        return _log_density(self.distribution, values) + self._support.log_jacobian(linked)

    def _draw(self, size: int, rng: np.random.Generator) -> Array:
        return self._support.link.forward(self._values(size, rng))

    def _values(self, size: int, rng: np.random.Generator) -> Array:
        return first_within(self._support, self._uncut(4 * size, rng), size, self)

    def _share_within(self, rng: np.random.Generator) -> float:
        return share_of(self._support, self._uncut(DRAWS_FOR_A_SHARE, rng))

    def _uncut(self, size: int, rng: np.random.Generator) -> Array:
        many = change_dist_size(self.distribution, (size,))
        try:
            return np.asarray(pm.draw(many, random_seed=rng, mode=_INTERPRETED))
        except NotImplementedError:
            raise DataError(
                f"The prior {self!r} is improper. Use a proper one, or bc.Gamma(0, 0)."
            ) from None

    @property
    def _center(self) -> Any:
        return np.median(self._draw(_DRAWS_TO_RESEMBLE, np.random.default_rng(0)))

    def _compiled(self) -> Prior:
        values = self._values(_DRAWS_TO_RESEMBLE, np.random.default_rng(0))
        like = kinds_for(self._support)[0].from_interval(*np.quantile(values, [0.025, 0.975]))
        return within(self._support, like)

    def _to_pymc(self, site: Site) -> Tensor:
        options = {}
        is_unbounded = _default_transform(self.distribution.owner.op, self.distribution) is None
        if is_unbounded and self._support is not REAL:
            options["default_transform"] = range_transform(site)
        variable = change_dist_size(self.distribution, ())
        return pm.modelcontext(None).register_rv(variable, site.name, **options)

    def _to_record(self) -> dict[str, Any]:
        """Give a class's name and its numbers, with densities by which to check a rebuild."""
        record: dict[str, Any] = {"description": self._describe()}
        node = self.distribution.owner
        names = [
            name for name, cls in _classes().items() if getattr(cls, "rv_type", 0) is type(node.op)
        ]
        if names:
            values = [p.eval(mode=_INTERPRETED).tolist() for p in node.op.dist_params(node)]
            points = self._values(5, np.random.default_rng(0))
            record |= {"names": names, "parameters": values, "points": points.tolist()}
            record["log_density"] = _log_density(self.distribution, points).tolist()
        return {"pymc": record}

    def __repr__(self) -> str:
        text = pm.printing.str_for_dist(self.distribution, formatting="plain", include_params=True)
        return re.sub(r"^.*? ~ ", "", text)


@dataclass(frozen=True)
class RecordedPrior(Prior):
    """Stands for a saved PyMC prior that could not be rebuilt from numbers alone."""

    description: str
    parameter: str

    plus = NO_TERMS

    def _refuse(self, *_: Any) -> NoReturn:
        raise DataError(
            f"The prior on {self.parameter}, {self!r}, is a compound PyMC distribution, which a "
            f'saved fit records by name only. Set fit.priors["{self.parameter}"] to it again.'
        )

    _logp = _draw = _compiled = _to_pymc = _refuse  # type: ignore[assignment]
    _center = property(_refuse)

    def _to_record(self) -> dict[str, Any]:
        return {"pymc": {"description": self.description}}

    def __repr__(self) -> str:
        return self.description


def check_distribution(prior: Tensor, name: str) -> None:
    """Refuse what is not a distribution of one continuous number."""
    is_random = prior.owner is not None and isinstance(prior.owner.op, MeasurableOp)
    if not is_random or prior.ndim or not prior.dtype.startswith("float"):
        raise DataError(
            f"The prior on {name} must be a continuous distribution of one number, such as "
            f"pm.LogNormal.dist(0, 1), but it is {prior} of type {prior.type}."
        )


def _log_density(prior: Tensor, values: Array) -> Array:
    x = pt.dvector()
    with np.errstate(all="ignore"):
        flat = pm.logp(prior, x).eval({x: np.ravel(values)}, mode=_INTERPRETED)
    return np.reshape(flat, np.shape(values))


def from_record(record: dict[str, Any], parameter: str) -> Any:
    """Rebuild a prior, if that gives the densities that were recorded."""
    for name in record.get("names", []):
        try:
            prior = _classes()[name].rv_op(*map(np.float64, record["parameters"]))
            if np.allclose(_log_density(prior, np.array(record["points"])), record["log_density"]):
                return prior
        except (KeyError, TypeError, ValueError, AttributeError):
            continue
    return RecordedPrior(str(record["description"]), parameter)


def _classes() -> dict[str, Any]:
    module = pm.distributions.continuous
    return {name: getattr(module, name) for name in module.__all__}
