"""What a posterior answers beyond any result, for a whole fit and for a view of one."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayescens.bayes import losses, point_estimates, prediction, requirement
from bayescens.bayes.draws import Draws
from bayescens.bayes.losses import Loss
from bayescens.bayes.point_estimates import PointEstimates
from bayescens.families.distribution import Distribution
from bayescens.model.population import Narrowing
from bayescens.results import quantities
from bayescens.results.decisions.settling import Further, Reading
from bayescens.results.quantities import Func, Quantity
from bayescens.results.tails import Tails
from bayescens.results.view import Narrowable, View, Whole
from bayescens.schemes.base import Scheme
from bayescens.support.arguments import Array, Seed
from bayescens.support.docstrings import sharing
from bayescens.support.errors import DataError, EstimationError, warn

with_its_seed = sharing("""
Parameters
----------
random_seed : int or Generator, optional
    For the simulation. By default it follows from the fit's own seed.
""")


class Sampled(Narrowable):
    """The questions that take draws."""

    _sample: Draws

    @property
    def _laws(self) -> Distribution:
        return self._laws_of_rows(self._sample.points)

    def _values(self, quantity: Quantity) -> Array:
        """Give a quantity, with a line for each draw."""
        return self._sample.values(self._narrowed(quantity))

    def _spanned(self, ends: Array, values: Array, index: pd.Index, tails: Tails) -> Array:
        return self._sample.guard.spanned(ends, values, index, tails)

    def _generator(self, seed: Seed) -> np.random.Generator:
        return self._sample.generator(seed)

    def _reading(self, life: float, p: float, level: float) -> Reading:
        """Give what these draws say of a required life."""
        quantity = quantities.quantile(p)
        bound = float(self._table_of(quantity, level, side="lower")["lower"].iloc[0])
        lives = self._values(quantity)[:, 0]
        size = min(
            requirement.effective_draws(self._sample, lives, level), self._fit._distinct_draws
        )
        probability, share = requirement.probability_above(self._sample, lives, life, level)
        return Reading(probability, bound, share * size)

    @property
    def _fit(self) -> Any:
        return self._whole

    def _readings(self, life: float, p: float, level: float) -> tuple[Reading, Further]:
        def further(run: int, size: int) -> Reading | None:
            try:
                again = self._fit._drawn_again(run, size)
            except (EstimationError, DataError):  # the priors are unknown, or known by name only
                return None
            same = again if self is self._fit else again._view(self._narrowing)
            return same._reading(life, p, level)

        return self._reading(life, p, level), further

    def point_estimate(
        self, loss: Loss = "squared", derived: Mapping[str, Func] | None = None
    ) -> dict[str, float]:
        """Give the Bayes estimate of each parameter under a loss.

        Parameters
        ----------
        loss : {"squared", "absolute"}, Linex or GeneralEntropy, default "squared"
            "squared" gives the posterior mean, and "absolute" the median.
        derived : dict, optional
            By label, functions from a dict of the parameters to a number, to estimate as well.

        Returns
        -------
        dict
            The estimates, by name or label. An expectation is left out if it is infinite, if the
            draws do not settle it, or if a default prior decides it. Asking for it by name then
            raises `EstimationError` with the reason.

        Raises
        ------
        DataError
            If the loss or a function is not valid.
        EstimationError
            If every estimate is left out.

        Warns
        -----
        InferenceWarning
            With the reason for each that is left out.

        Examples
        --------
        >>> fit = bc.fit(bc.datasets.load("flood"), bc.Weibull(), random_seed=1)
        >>> round(fit.point_estimate("absolute")["scale"], 1)
        0.5
        """
        found = self._point_estimates(losses.as_loss(loss), derived)
        if not found:
            raise EstimationError(" ".join(found.refused.values()))
        for reason in found.refused.values():
            warn(reason)
        return found

    def _point_estimates(self, loss: Loss, derived: Mapping[str, Func] | None) -> PointEstimates:
        found = PointEstimates({}, {})
        for quantity in quantities.named(derived, self._model, self._center):
            self._sample.guard.check(self._values(quantity), quantity.index, Tails.of(0.95))
            own = point_estimates.of_draws(self._sample, self._narrowed(quantity), loss)
            found.update(own)
            found.refused.update(own.refused)
        return found

    @with_its_seed
    def predict(
        self, scheme: Scheme, level: float = 0.95, *, random_seed: Seed = None
    ) -> pd.DataFrame:
        """Predict the time of each failure of a future test.

        Parameters
        ----------
        scheme : Scheme
            The plan of the future test.
        level : float, default 0.95
            The probability that an interval holds its failure.

        Returns
        -------
        DataFrame
            A row for each failure in order, with the median time as `estimate`, and `lower` and
            `upper`. Under a time limit a failure may not be seen. Then its row is conditional on
            being seen, the column `probability` gives that chance, and failures with less than
            1% are left out.

        Raises
        ------
        DataError
            If an argument is not valid.
        EstimationError
            If the scheme is not expected to record the time of any failure.

        Examples
        --------
        >>> fit = bc.fit(bc.datasets.load("flood"), bc.Weibull(), random_seed=1)
        >>> fit.predict(bc.Complete(3))["estimate"].round(1).tolist()
        [0.3, 0.4, 0.5]
        """
        rng = self._sample.generator(random_seed)
        return prediction.future_test(self._laws, scheme, Tails.of(level), rng, self._sample.guard)

    @with_its_seed
    def predict_survivors(self, level: float = 0.95, *, random_seed: Seed = None) -> pd.DataFrame:
        """Predict the age at which each unit that was still working would fail.

        Parameters
        ----------
        level : float, default 0.95
            The probability that an interval holds its unit's life.

        Returns
        -------
        DataFrame
            A row for each row of survivors, by the age `withdrawn_at`, with the median life as
            `estimate`, and `lower` and `upper`.

        Raises
        ------
        DataError
            If an argument is not valid.
        EstimationError
            For a view, if no unit was tested at its conditions.
        """
        rng = self._sample.generator(random_seed)
        rows = self._tested_rows()
        return prediction.survivors(self._laws, rows, Tails.of(level), rng, self._sample.guard)


class PosteriorView(View, Sampled):
    """One population of a `Fit`, from its `given`, `mode` or `without`.

    It is a `View` that can also predict, and whose `params` are posterior medians.
    """

    def __init__(self, whole: Whole, narrowing: Narrowing, draws: Draws) -> None:
        super().__init__(whole, narrowing)
        self._sample = draws
