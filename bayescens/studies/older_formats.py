"""The `Record` of a checkpoint of format 1 or 2, which holds only the study's description."""

from collections.abc import Mapping, Sequence
from typing import Any

from bayescens.studies.record import NONE, Record, TruthRecord

# The Bayesian methods of those formats, each with the interval that it gave unless told otherwise.
_INTERVALS = {
    "bayes": "eti",
    "nuts": "eti",
    "importance": "eti",
    "laplace": "normal",
    "lindley": NONE,
    "tierney-kadane": NONE,
}


def older_record(
    manifest: Mapping[str, Any],
    values: Sequence[dict[str, float]],
    neutral: Sequence[dict[str, float]],
) -> Record:
    """Complete the description with each truth's true values and neutral values."""
    study = manifest["study"]
    methods = [method[:3] for method in study["methods"]]
    losses = [
        options.get("loss", "squared") if name in _INTERVALS else NONE
        for _, name, options in methods
    ]
    intervals = [_interval(study, name, options) for _, name, options in methods]
    return Record(
        [
            TruthRecord(truth[0], values[j], neutral[j], losses, intervals)
            for j, truth in enumerate(study["truths"])
        ],
        [scheme[0] for scheme in study["schemes"]],
        {label: name for label, name, _ in methods},
        study["replications"],
        float(study["level"]),
        study["joint"],
        study["random_seed"],
        needs_every_estimate=manifest["format"] == 1,
    )


def _interval(study: Mapping[str, Any], name: str, options: Mapping[str, Any]) -> str:
    if name in _INTERVALS and "Hyperprior(" in str(options.get("priors", study["priors"])):
        return NONE
    usual = study["intervals"] if name == "mle" else _INTERVALS.get(name)
    return options.get("intervals", usual) or NONE
