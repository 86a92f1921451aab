"""Refitting under several priors."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayescens.bayes.fit import Fit, quiet_fit
from bayescens.bayes.priors.completing import complete_priors
from bayescens.bayes.priors.gamma import Gamma
from bayescens.bayes.priors.given import Priors, describe
from bayescens.bayes.priors.normal import Normal
from bayescens.bayes.priors.propriety import require_proper
from bayescens.data.batch import Batch
from bayescens.data.life_data import LifeData, as_data
from bayescens.model.binding import Stated, as_model, of_data_and_family
from bayescens.results import quantities
from bayescens.results.quantities import Func
from bayescens.results.tables import COLUMNS
from bayescens.support.arguments import Seed, as_seed, as_vector, shown
from bayescens.support.display import html_table
from bayescens.support.errors import DataError, EstimationError
from bayescens.support.notes import about_one, as_warnings, warn, warnings_about
from bayescens.support.pickling import HoldsFunctions
from bayescens.support.progress import progress
from bayescens.support.public_calls import public


@public
@dataclass(frozen=True, eq=False, repr=False)
class Sensitivity(HoldsFunctions):
    """The same data fitted under several priors, from `prior_sensitivity`.

    Attributes
    ----------
    fits : dict
        The `Fit` under each label.
    """

    fits: dict[str, Fit]
    _derived: Mapping[str, Func] | None = None

    def table(
        self,
        level: float = 0.95,
        method: str | None = None,
        *,
        derived: Mapping[str, Func] | None = None,
        reliability_at: ArrayLike = (),
        quantiles: ArrayLike = (),
        given: Mapping[str, Any] | None = None,
    ) -> pd.DataFrame:
        """Give the posterior median and interval of each quantity under each prior.

        Parameters
        ----------
        level, method
            As in `Fit.interval`.
        derived : dict, optional
            By label, functions of the parameters to add. By default, those that were given to
            `prior_sensitivity`.
        reliability_at : array_like, optional
            Times at which to add the reliability.
        quantiles : array_like, optional
            Fractions failed at which to add the life.
        given : dict, optional
            For a regression, the conditions of those reliabilities and lives.

        Returns
        -------
        DataFrame
            The columns `prior`, `quantity`, `estimate`, `lower` and `upper`. The quantities are
            the parameters, and those asked for, under names such as "quantile(0.1)".

        Raises
        ------
        DataError
            If an argument is not valid, or two quantities have one name.
        """
        quantities.require_given_used(given, reliability_at, quantiles)
        first = next(iter(self.fits.values()))
        wanted = quantities.named(
            self._derived if derived is None else derived,
            first._model,
            first._center,
            reliability_at,
            quantiles,
            given,
        )
        parts = []
        for label, fit in self.fits.items():
            with warnings_about(f"Under {label!r}"):
                tables = [fit._table_of(quantity, level, method) for quantity in wanted]
            parts += [x.rename_axis("quantity").reset_index().assign(prior=label) for x in tables]
        return pd.concat(parts, ignore_index=True)[["prior", "quantity", *COLUMNS]]

    def __repr__(self) -> str:
        return f"Sensitivity({len(self.fits)} priors)"

    def _repr_html_(self) -> str:
        medians = [
            {name: np.median(draws) for name, draws in fit._sample.params.items()}
            for fit in self.fits.values()
        ]
        table = pd.DataFrame(medians, index=list(self.fits))
        notes = [
            about_one(f"Under {label!r}", x) for label, fit in self.fits.items() for x in fit.notes
        ]
        return html_table("Posterior medians under each prior", table, *as_warnings(notes))


@public
@of_data_and_family
def prior_sensitivity(
    data: LifeData,
    family: Stated,
    priors: Mapping[str, Priors | None],
    random_seed: Seed = None,
    *,
    derived: Mapping[str, Func] | None = None,
    progressbar: bool = True,
    draws: int = 1000,
    chains: int = 4,
    tune: int | None = None,
    target_accept: float | None = None,
) -> Sensitivity:
    """Fit the same data under each set of priors, to see how much the answer depends on them.

    Parameters
    ----------
    priors : dict
        By label, the `priors` of one `fit`. None stands for the defaults. `prior_grid` makes such
        a dict.
    random_seed : int or Generator, optional
        One seed, which every fit uses.
    derived : dict, optional
        By label, functions of the parameters to add to the table.
    progressbar : bool, default True
        Whether to show progress.
    draws, chains, tune, target_accept
        As in `fit`.

    Returns
    -------
    Sensitivity
        Ask for its `table`, or draw it with ``plots.sensitivity``.

    Raises
    ------
    DataError
        If an argument or a prior is not valid.
    EstimationError
        If an improper prior may leave a posterior improper. All are checked before any is fitted.

    Warns
    -----
    InferenceWarning
        As `fit` does, with the label of the priors.

    Examples
    --------
    >>> grid = bc.prior_grid(shape={"mean": [2, 5], "sd": 0.2})
    >>> study = bc.prior_sensitivity(bc.datasets.load("flood"), bc.Weibull(), grid, 1)
    >>> study.table().query("quantity == 'shape'")["estimate"].round(0).tolist()
    [2.0, 5.0]
    """
    if not isinstance(priors, Mapping) or not priors:
        raise DataError(
            f'priors is {shown(priors)}, but it must be a dict: {{"label": {{"shape": ...}}, ...}}.'
        )
    batch, seed, complete = Batch.from_data(as_data(data)), as_seed(random_seed), {}
    model = as_model(family, data)
    for label, given in priors.items():
        try:
            complete[label] = complete_priors(model, batch, given)
            require_proper(model, batch, complete[label])
        except (DataError, EstimationError) as error:
            raise type(error)(f"Under {label!r}: {error}") from None
    fits = {}
    with progress("Refitting", len(priors), progressbar) as advance:
        for label, chosen in complete.items():
            fits[label] = quiet_fit(
                data, model, chosen, draws, chains, seed, tune=tune, target_accept=target_accept
            )
            for note in fits[label].notes[len(data.notes) :]:
                warn(about_one(f"Under {label!r}", note))
            advance(1)
    return Sensitivity(fits, derived)


@public
def prior_grid(**choices: Any) -> dict[str, dict[str, Any]]:
    """Give every combination of priors, labelled, for `prior_sensitivity`.

    Parameters
    ----------
    **choices : prior, list of priors or dict
        By parameter name. A dict holds gamma hyperparameters to cross: ``{"a": [...], "b": [...]}``
        or ``{"mean": [...], "sd": [...]}``. For a coefficient it is
        ``{"mu": [...], "sigma": [...]}``.

    Returns
    -------
    dict
        The priors of each combination, under a label that names those that vary.

    Raises
    ------
    DataError
        If there is nothing to cross, or a dict has other keys or values that are not valid.

    Examples
    --------
    >>> list(bc.prior_grid(shape={"a": [1, 4], "b": 2}, scale=bc.Gamma(2, 1)))
    ['shape ~ Gamma(1, 2)', 'shape ~ Gamma(4, 2)']
    """
    lists = {name: _alternatives(name, choice) for name, choice in choices.items()}
    if not lists or not all(lists.values()):
        raise DataError('prior_grid needs priors to cross, as in shape={"a": [1, 4], "b": [1, 2]}.')
    varied = [name for name, priors in lists.items() if len(priors) > 1] or list(lists)
    grid: dict[str, dict[str, Any]] = {}
    for combination in itertools.product(*lists.values()):
        priors = dict(zip(lists, combination, strict=True))
        label = ", ".join(f"{name} ~ {describe(priors[name])}" for name in varied)
        grid[f"{label} [{len(grid) + 1}]" if label in grid else label] = priors
    return grid


def _alternatives(name: str, choice: Any) -> list[Any]:
    if not isinstance(choice, Mapping):
        return list(choice) if isinstance(choice, list | tuple) else [choice]
    for keys, make in (
        (("a", "b"), Gamma),
        (("mean", "sd"), Gamma.from_mean_sd),
        (("mu", "sigma"), Normal),
    ):
        if set(choice) == set(keys):
            axes = (as_vector(choice[key], f"{name}'s {key}") for key in keys)
            return [make(*pair) for pair in itertools.product(*axes)]
    raise DataError(
        f'The grid for {name} has the keys {list(choice)}. Give "a" and "b", or "mean" and "sd". '
        'For a coefficient give "mu" and "sigma".'
    )
