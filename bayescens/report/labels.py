"""Parameters and priors in an engineer's words."""

import re
from typing import NamedTuple

import numpy as np

from bayescens.bayes.fit import Fit
from bayescens.bayes.priors.base import Prior
from bayescens.families.parameter import POSITIVE, REAL, Parameter
from bayescens.report.rounding import rounded
from bayescens.support.errors import DataError

_DRAWS = 100_000
_TOO_WIDE = np.log(1e12)


class PriorInWords(NamedTuple):
    """A row of the table of priors."""

    label: str
    text: str
    origin: str


def parameter_labels(fit: Fit) -> dict[str, str]:
    """Name each parameter, with its unit."""
    unit = fit._sample.data.unit_of_time
    labels = {x.name: _label(x, unit) for x in fit._model.definitions}
    return {name: labels.get(name, name) for name in fit.params}


def _label(parameter: Parameter, unit: str | None) -> str:
    path, _, term = parameter.name.partition(":")
    part, name = re.fullmatch(r"(?:(.*)\.)?(B[\d.]+|[^.]+)", path).groups()  # type: ignore[union-attr]
    label = _of_term(name, term) if term else name
    is_a_time = parameter.time_power == 1 and parameter.power_times is None
    if unit and is_a_time and parameter.support is not REAL and not term:
        label += f" ({unit})"
    if part is None:
        return label
    return f"{label}, component {part}" if part.isdigit() else f"{label}, {part}"


def _of_term(name: str, term: str) -> str:
    linked = {"fraction": "log odds of the fraction", "weight": "log odds of the weight"}
    target = linked.get(name, f"log {name}")
    is_life = name in ("scale", "mean") or re.fullmatch(r"B[\d.]+", name)
    if term == "Intercept":
        return f"Intercept of the {target}"
    if found := re.fullmatch(r"sd\((.*)\)", term):
        return f"Standard deviation of the {target} from {found[1]} to {found[1]}"
    if is_life and (found := re.fullmatch(r"arrhenius\(([^,()]*)[^()]*\)", term)):
        return f"Activation energy (eV), from {found[1]}"
    if name not in linked and (found := re.fullmatch(r"log\(([^()]*)\)", term)):
        return f"Power of {found[1]} in the {name}"
    term = re.sub(r"C\((\w+)[^\[]*\)\[", r"\1[", term)
    term = re.sub(r"\[(?:T\.)?(.*?)\]", r" = \1", term)
    term = re.sub(r"arrhenius\(([^,()]*)[^()]*\)", r"1/kT of \1", term)
    return f"Effect of {term.replace(':', ' times ')} on the {target}"


def priors_in_words(fit: Fit) -> list[PriorInWords]:
    """Give each prior as the range that holds it."""
    labels = parameter_labels(fit)
    parameters = {x.name: x for x in fit._model.definitions}
    return [
        PriorInWords(labels[name], _range(prior, parameters[name]), prior.note or "given")
        for name, prior in fit._sample.named_priors.items()
    ]


def _range(prior: Prior, parameter: Parameter) -> str:
    if not prior._proper:
        return f"improper, with no range: {prior._describe()}"
    try:
        draws = prior._draw(_DRAWS, np.random.default_rng(0))
    except DataError:  # a saved prior that is known by name only
        return prior._describe()
    ends = np.quantile(draws, [0.025, 0.975])
    where = ", amid the tested conditions" if prior.plus else ""
    if prior.of_scale:
        where += ", for the scale that it stands for"
    elif parameter.power_times is None:
        ends += parameter.time_power * prior._log_unit
    elif prior.time_unit != 1:
        where += f", with time in units of {prior.time_unit:.3g}"
    if parameter.support is POSITIVE and not np.ptp(ends) < _TOO_WIDE:
        return "nearly flat in its logarithm"
    low, high = parameter.link.back(ends)
    # This repeats what was stated, and bounds no answer. So each end is rounded to the nearest.
    first, last = (rounded({"estimate": x, "lower": low, "upper": high}) for x in (low, high))
    return f"between {first.estimate} and {last.estimate}{where}, with 95% probability"
