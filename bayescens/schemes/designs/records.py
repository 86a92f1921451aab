"""Record values: each is a life, given that it beats the record before it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayescens.compiling.program import Tensor
from bayescens.compiling.running import evaluate
from bayescens.data.batch import Batch
from bayescens.data.life_data import Kind, LifeData
from bayescens.families.distribution import Distribution
from bayescens.numerics.tails import complement
from bayescens.schemes.checked import CheckedScheme
from bayescens.schemes.complete_sample import CompleteSample
from bayescens.support.arguments import (
    Array,
    Seed,
    as_choice,
    as_count,
    as_generator,
    as_times,
    require,
)
from bayescens.support.errors import DataError
from bayescens.support.public_calls import public


@public
@dataclass(frozen=True, repr=False)
class Records(CheckedScheme):
    """A series of lives of which only the record values are kept.

    Parameters
    ----------
    n : int
        The number of records. The first life of the series is the first record.
    kind : {"lower", "upper"}, default "lower"
        Whether a record is shorter than every life before it, or longer.

    Raises
    ------
    DataError
        If `n` is not a whole number, 1 or more, or `kind` is neither of the two.

    Examples
    --------
    >>> bc.Records(3, kind="lower").observe([9, 4, 1]).to_frame()["right_truncation"].tolist()
    [4.0, 9.0, inf]
    """

    n: int
    kind: str = "lower"

    def __post_init__(self) -> None:
        self._keep(n=as_count(self.n, "n"), kind=as_choice(self.kind, ("lower", "upper"), "kind"))

    @property
    def _stops_on_failures(self) -> bool:
        return True

    @property
    def _has_ordered_rows(self) -> bool:
        return False

    @property
    def _fewest_at_risk(self) -> float:
        return 1

    def _in_recorded_order(self, times: Array) -> Array:
        return times[..., ::-1] if self.kind == "lower" else times

    def _record(self, observed: ArrayLike) -> Batch:
        times = as_times(observed)
        if len(times) != self.n:
            raise DataError(
                f"The scheme has {self.n} records, but {len(times)} were given. Set n to match."
            )
        first = np.isin(np.arange(self.n), np.unique(times, return_index=True)[1])
        require(
            first, times, "times", "it repeats an earlier value, so it is no record. Leave it out."
        )
        return self._rows(np.sort(times)[None])

    def censor(self, lives: Any, random_seed: Seed = None) -> LifeData:
        sample = CompleteSample.of(lives, None, repr(self))
        best = np.minimum if self.kind == "lower" else np.maximum
        records = self._in_recorded_order(np.unique(best.accumulate(sample.lives)))
        if len(records) < self.n:
            raise DataError(
                f"The scheme has {self.n} records, but this series sets only {len(records)}. Lower "
                "n, and check that the lives are in the order in which they came."
            )
        return sample.labelling(self.observe(records[: self.n]), 0, as_generator(random_seed))

    def _replay(self, distribution: Distribution, size: int, rng: np.random.Generator) -> Batch:
        # -log S of upper records, and -log F of lower ones, are sums of standard exponentials.
        v = np.log(np.cumsum(rng.standard_exponential((size, self.n)), axis=1))
        if self.kind == "lower":
            v = evaluate(_other_tail, None, v[:, ::-1])[0]
        with np.errstate(over="ignore"):
            return self._rows(np.exp(distribution._log_quantile(v)))

    def _rows(self, times: Array) -> Batch:
        kind = np.full(self.n, Kind.EXACT, np.int8)
        layout = (np.ones((1, self.n)), kind, np.zeros(self.n, bool))
        if self.kind == "upper":
            return Batch(times, *layout, left_truncation=np.pad(times[:, :-1], ((0, 0), (1, 0))))
        ceiling = np.pad(times[:, 1:], ((0, 0), (0, 1)), constant_values=np.inf)
        return Batch(times, *layout, right_truncation=ceiling)


def _other_tail(_: None, v: Tensor) -> Tensor:
    return complement(v)
