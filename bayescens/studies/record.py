"""`Record`: what a study's tables need besides the estimates. It is plain data, with no code."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from bayescens.families.distribution import Distribution
from bayescens.model.binding import model_of
from bayescens.studies.design import Design

NONE = "none"
"""The loss of a classical estimator, and the interval of a method that gives none."""


class TruthRecord(NamedTuple):
    """One truth, and what each method does under it."""

    label: str
    values: dict[str, float]
    """The true value of each quantity."""
    neutral: dict[str, float]
    """The values at which parameters drop out of the law, as a threshold does at 0."""
    losses: list[str]
    intervals: list[str]


@dataclass(frozen=True)
class Record:
    """Truths, schemes and methods are known by their labels."""

    truths: list[TruthRecord]
    schemes: list[str]
    methods: dict[str, str]
    """The name of each."""
    replications: int
    level: float
    joint: str | None
    seed: int
    needs_every_estimate: bool = False
    """Whether a replication is left out whole if it lacks one estimate, as in format 1."""

    @classmethod
    def of(cls, design: Design) -> Record:
        """Describe a study that is run now."""
        truths = [
            TruthRecord(
                label,
                values,
                neutral_values(truth),
                [str(design.loss_of(method, truth) or NONE) for method in design.methods],
                [design.intervals_of(method) or NONE for method in design.methods],
            )
            for (label, truth), values in zip(
                design.truths.items(), design.true_values, strict=True
            )
        ]
        return cls(
            truths,
            list(design.schemes),
            {method.label: method.name for method in design.methods},
            design.replications,
            design.level,
            design.joint,
            design.seed,
        )

    @property
    def labels(self) -> list[str]:
        """Every quantity that some truth has."""
        return list(dict.fromkeys(name for truth in self.truths for name in truth.values))

    @property
    def shape(self) -> tuple[int, int, int, int]:
        """The number of truths, schemes, methods and replications."""
        return len(self.truths), len(self.schemes), len(self.methods), self.replications


def neutral_values(truth: Distribution) -> dict[str, float]:
    """Give the neutral value of each parameter that has one."""
    return {x.name: float(x.neutral) for x in model_of(truth).definitions if x.neutral is not None}
