"""`fit`: from data, a model and priors to a sampled posterior, and what only that answers."""

from __future__ import annotations

import inspect
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from functools import cached_property
from importlib import metadata
from typing import Any

import numpy as np
import pandas as pd

import bayescens
from bayescens.bayes import inference_data, losses, point_estimates, prediction, updating
from bayescens.bayes.approximations.approximating import of_parameters
from bayescens.bayes.approximations.catalog import APPROXIMATIONS
from bayescens.bayes.arviz_versions import az, variable_name
from bayescens.bayes.checks import evidence, loo, predictive
from bayescens.bayes.density_region import DensityRegion
from bayescens.bayes.drawing import sampled
from bayescens.bayes.losses import Loss
from bayescens.bayes.point_estimates import PointEstimates
from bayescens.bayes.priors.base import Prior
from bayescens.bayes.priors.given import Priors
from bayescens.bayes.sampling.diagnostics import Diagnostics
from bayescens.bayes.uncertainty import FromPosterior
from bayescens.classical.comparison import all_estimates, comparison_row, require_options_used
from bayescens.classical.estimators.with_options import METHODS
from bayescens.data.life_data import LifeData, as_data
from bayescens.families.distribution import Distribution
from bayescens.model.binding import Stated, as_model, of_data_and_family
from bayescens.model.model import Model
from bayescens.results import quantities
from bayescens.results.model_checks import overflow_notes
from bayescens.results.quantities import Func
from bayescens.results.result import Result, as_whole
from bayescens.results.tails import Tails
from bayescens.schemes.base import Scheme
from bayescens.schemes.replay.choosing import Replay
from bayescens.support.arguments import Seed, as_choice, as_list, as_probability, as_runs, stated
from bayescens.support.display import html_table
from bayescens.support.docstrings import sharing
from bayescens.support.errors import DataError, EstimationError
from bayescens.support.idle_options import refuse_idle
from bayescens.support.notes import Note, as_warnings, noted, warn
from bayescens.support.pickling import state_without
from bayescens.support.public_calls import public

_LIBRARIES = ("pymc", "pytensor", "nutpie", "arviz", "numpy", "scipy")
with_its_seed = sharing("""
Parameters
----------
random_seed : int or Generator, optional
    For the simulation. By default it follows from the fit's own seed.
""")


@public
class Fit(Result):
    """A sampled posterior, made by `fit`, `load`, `from_draws` or `average`.

    In its tables the `estimate` is the posterior median, which always exists.

    Attributes
    ----------
    data : LifeData
        The data that were fitted.
    family : Family or model
        What was fitted.
    method : str
        "bayes".
    priors : dict
        The prior of every parameter, defaults included.
    params : dict
        The posterior medians, by name. For means, use `point_estimate`.
    random_seed : int
        The seed that was given, or drawn if none was.
    diagnostics : Diagnostics
        Whether the sampler can be trusted.
    notes : list of Note
        The warnings that came with the fit.
    idata : InferenceData or DataTree
        The draws, in the container of the installed ArviZ.
    model : pymc.Model
        The plain PyMC model of this posterior.
    versions : dict
        The versions of the libraries that made the fit.

    Examples
    --------
    >>> fit = bc.fit(bc.datasets.load("flood"), bc.Weibull(), random_seed=1)
    >>> fit.diagnostics.status
    'converged'
    >>> fit.reliability(0.3)["estimate"].round(1).item()
    0.8
    """

    method = "bayes"
    _uncertainty: FromPosterior

    def __init__(self, posterior: FromPosterior) -> None:
        self._sample = sample = posterior.sample
        super().__init__(sample.model, sample.given_data, posterior)
        self.priors = sample.priors
        self.random_seed = sample.seed

    @property
    def diagnostics(self) -> Diagnostics:
        return self._uncertainty.diagnostics

    @cached_property
    def params(self) -> dict[str, float]:
        return super().params if self._view_of else self._uncertainty.params

    @cached_property
    def versions(self) -> dict[str, str]:
        """The versions of the libraries that made the fit."""
        return {"bayescens": bayescens.__version__} | {n: metadata.version(n) for n in _LIBRARIES}

    @cached_property
    def idata(self) -> Any:
        """The draws in ArviZ's own container: `InferenceData`, or a `DataTree` with ArviZ 1."""
        return inference_data.of_draws(self._sample)

    @with_its_seed
    def to_arviz(self, *, random_seed: Seed = None) -> Any:
        """Give `idata` with the groups that ArviZ's LOO, power scaling and predictive plots need.

        Returns
        -------
        InferenceData or DataTree
            It adds `log_likelihood`, `log_prior`, `posterior_predictive`, and `prior` unless a
            prior cannot be drawn from. The variable "life" has an entry for each unit, so
            ``az.loo`` on it equals `loo`. For ``az.plot_ppc_censored`` it adds the status as
            `constant_data`, and lives with no censoring as `predictions`.

        Raises
        ------
        DataError
            If the units times the draws would not fit in memory.
        """
        return inference_data.whole(self._sample, self.idata, self._sample.generator(random_seed))

    @property
    def model(self) -> Any:
        """The plain PyMC model of this posterior."""
        # PyMC 5's sample_posterior_predictive lists the observed variable again in the model that
        # it is given, after which the model's logp fails.
        del self._pymc_model.observed_RVs[
            1 : self._pymc_model.observed_RVs.count(self._pymc_model["life"])
        ]
        return self._pymc_model

    @cached_property
    def _pymc_model(self) -> Any:
        from bayescens.bayes.in_pymc.model import pymc_model

        return pymc_model(self._sample.data, self._sample.prior)

    def __getstate__(self) -> dict[str, Any]:
        return state_without(self, "_pymc_model")

    def summary(self, **options: Any) -> pd.DataFrame:
        """Give ArviZ's table of the posterior, unrounded.

        Parameters
        ----------
        **options
            Arguments for ``az.summary``.

        Returns
        -------
        DataFrame
            A row for each parameter, with `mean`, `sd`, an interval, `ess_bulk`, `ess_tail`,
            `r_hat` and the Monte Carlo errors. The interval depends on the version of ArviZ.
        """
        self._require_whole("summary")
        self._check_parameters()
        names = [variable_name(name) for name in self.params]
        return az.summary(self.idata, **{"round_to": "none", "var_names": names, **options})

    def compare(
        self,
        as_published: bool = False,
        *,
        methods: Sequence[str] | None = None,
        start: Mapping[str, float] | None = None,
        step: float | None = None,
        steps: int | None = None,
    ) -> pd.DataFrame:
        """Put the posterior medians next to the classical estimates.

        Parameters
        ----------
        as_published : bool, default False
            As in `estimate`.
        methods : sequence of str, optional
            The estimators to follow the posterior. By default "mle", "amle", "lse" and "rk".
            "mrr" and "mps" are the others, and the methods of `approximate` under the fit's priors.
        start, step, steps
            For RK, as in `estimate`.

        Returns
        -------
        DataFrame
            The row "bayes" and one for each method, with a column for each parameter, `loglik`
            and `status`. A method that cannot apply has the reason as its status. The rows of
            `approximate` are means.

        Raises
        ------
        DataError
            If a method is unknown, or an option is not valid.

        Examples
        --------
        >>> fit = bc.fit(bc.datasets.load("flood"), bc.Weibull(), random_seed=1)
        >>> fit.compare()["scale"].round(1).to_dict()
        {'bayes': 0.5, 'mle': 0.5, 'amle': 0.5, 'lse': 0.4, 'rk': 0.5}
        """
        self._require_whole("comparison")
        listed = None if methods is None else as_list(methods, "methods", '["mle", "lse"]')
        for name in listed or ():
            as_choice(name, ("bayes", *METHODS, *APPROXIMATIONS), "method")
        classical = None if listed is None else [name for name in listed if name in METHODS]
        options = stated(start=start, step=step, steps=steps)
        require_options_used(self._model, as_published, classical, **options)
        results = all_estimates(self._sample.data, self._model, as_published, classical, **options)
        for result in results.values():
            if not isinstance(result, str) and (caution := result._fitted.estimator.caution):
                warn(caution)
        self._check_parameters()
        table = self._beside(results)
        for name in listed or ():
            if name in APPROXIMATIONS:
                table.loc[name] = pd.Series(self._approximated(name))
        return table if listed is None else table.loc[list(dict.fromkeys(["bayes", *listed]))]

    def _approximated(self, method: str) -> dict[str, Any]:
        draws, model = self._sample, self._model
        try:
            with noted() as notes:
                found = of_parameters(
                    draws.data, model, draws.stated_priors, method, self.random_seed
                )
        except EstimationError as error:
            return {"status": str(error)}
        loglik = draws.loglik_at(model.point_of(model.at(**found))[:, None])[0]
        return found | {"loglik": loglik, "status": " ".join(notes) or "converged"}

    def _beside(self, results: Mapping[str, Any]) -> pd.DataFrame:
        """Put the posterior medians above these classical estimates."""
        values = self._model.transform.values(self._center) | self.params
        loglik = np.nan
        if not overflow_notes(self._model, values) and len(self._model.transform.groups) < 2:
            point = self._model.point_of(self._model.at(**values))
            loglik = self._sample.loglik_at(point[:, None])[0]
        medians = map(self.params.get, self._model.parameters)
        rows = {"bayes": [*medians, loglik, self.diagnostics.status]}
        rows |= {name: comparison_row(result, self._model) for name, result in results.items()}
        columns = [*self._model.parameters, "loglik", "status"]
        table = pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("method")
        return table[[*self.params, "loglik", "status"]]

    def region(self, level: float = 0.95, method: str = "hdi") -> DensityRegion:
        """Give the region of highest posterior density in the family's parameters.

        Parameters
        ----------
        level : float, default 0.95
            The probability that it holds all the true values at once.
        method : {"hdi"}
            A posterior has only this kind of region.

        Returns
        -------
        Region
            Ask it what it contains, or draw it with ``plots.region``.

        Raises
        ------
        DataError
            If an argument is not valid.
        """
        self._require_whole("joint region")
        as_choice(method, ("hdi",), "region method for a posterior:")
        region = DensityRegion(self._sample, as_probability(level, "level"))
        self._check_parameters()
        return region

    @with_its_seed
    def replicate(
        self, size: int = 100, *, prior: bool = False, random_seed: Seed = None
    ) -> list[LifeData]:
        """Replay the test under draws from the posterior, or from the prior.

        Parameters
        ----------
        size : int, default 100
            The number of replays.
        prior : bool, default False
            Whether to draw from the prior.

        Returns
        -------
        list of LifeData
            What each replay recorded.

        Raises
        ------
        DataError
            If an argument is not valid.
        EstimationError
            If the test cannot be replayed, or the priors are improper or too weak to draw from.
        """
        self._require_whole("replays")
        size, rng = as_runs(size, "size"), self._sample.generator(random_seed)
        laws = self._sample.laws
        if prior:
            laws = self._model.laws(self._sample.prior.draw(size, rng))
        return predictive.replicate(laws, self._replay, size, rng)

    @with_its_seed
    def check(self, *, random_seed: Seed = None) -> pd.DataFrame:
        """Compare the data with replays of the same test under the posterior.

        Returns
        -------
        DataFrame
            A row for each feature of the data, such as the first failure. `observed` is its
            value, `lower` and `upper` hold 95% of the replays, and `p_value` is the chance that
            a replay exceeds it. Near 0 or 1, the model fails to describe that feature.

        Raises
        ------
        EstimationError
            If the test cannot be replayed, or would take too long to.

        Examples
        --------
        The floods are more skewed than a Weibull law allows.

        >>> fit = bc.fit(bc.datasets.load("flood"), bc.Weibull(), random_seed=1)
        >>> bool(fit.check().loc["skewness of log times", "p_value"] < 0.025)
        True
        """
        self._require_whole("check")
        return predictive.p_values(
            self._sample.laws, self._replay, self._sample.generator(random_seed)
        )

    def loo(self) -> loo.Loo:
        """Estimate how well the model predicts a unit that is left out.

        Returns
        -------
        Loo
            The score, with its error. To rank several fits, use `compare_models`.

        Warns
        -----
        InferenceWarning
            If a row sways the fit so much that its score is unreliable.
        """
        self._require_whole("LOO score")
        result = loo.leave_one_out(self._sample)
        warn(*result.notes)
        return result

    def sensitivity(self, threshold: float = 0.05) -> pd.DataFrame:
        """Tell, with no refit, how far the prior and the likelihood each sway the posterior.

        Each is raised to a power near 1. A bounded prior's response is at least the share of the
        draws that lie against its bounds. To refit under other priors, use `prior_sensitivity`.

        Parameters
        ----------
        threshold : float, default 0.05
            A response this large or larger counts as strong.

        Returns
        -------
        DataFrame
            A row for each parameter, with its responses `prior` and `likelihood`, and a
            `diagnosis`: "none", "possible prior-data conflict" or "strong prior, weak
            likelihood".

        Raises
        ------
        DataError
            If `threshold` is not positive.
        """
        self._require_whole("sensitivity")
        return predictive.power_scaling(self._sample, threshold)

    @with_its_seed
    def log_evidence(self, *, random_seed: Seed = None) -> evidence.Evidence:
        """Give the log of the data's probability, averaged over the priors, by bridge sampling.

        The difference between two fits of the same data is the log of their Bayes factor. It
        depends on the width of every prior, so each must be stated.

        Returns
        -------
        Evidence
            Its `value`, and that value's Monte Carlo `error`.

        Raises
        ------
        EstimationError
            If a prior is a default or is improper.

        Warns
        -----
        InferenceWarning
            If the error is large, or the chains had trouble.

        Examples
        --------
        >>> priors = {"shape": bc.Gamma(4, 1), "scale": bc.Gamma(2, 4)}
        >>> fit = bc.fit(bc.datasets.load("flood"), bc.Weibull(), priors, random_seed=1)
        >>> round(fit.log_evidence().value)
        10
        """
        self._require_whole("evidence")
        found = evidence.by_bridge(self._sample, self._sample.generator(random_seed))
        warn(*(self.diagnostics.problems + found.notes))
        return found

    def update(self, data: LifeData, *, random_seed: Seed = None) -> Fit:
        """Give the posterior after further data: a fit of all the data, under the same priors.

        A row that enters at the age at which some of this fit's running units were last seen, and
        had the same covariates until then, goes on with those units. Any others are new units.
        A default prior that was only a guess, as with no failures, is sized again.

        Parameters
        ----------
        data : LifeData
            Only what is new.
        random_seed : int or Generator, optional
            By default this fit's own seed.

        Returns
        -------
        Fit
            A new result, with as many chains and draws. This one stays as it is.

        Raises
        ------
        DataError
            If the data have other covariates, would change a factor's baseline, or seem to be the
            fitted data over again.
        EstimationError
            If this result has no priors or no data.

        Warns
        -----
        InferenceWarning
            As `fit` does.

        Examples
        --------
        Of 17 survivors at 100 hours, two fail in the next 50.

        >>> so_far = bc.TypeI(20, 100).observe([31, 70, 96])
        >>> first = bc.fit(so_far, bc.Weibull().fix(shape=2), random_seed=1)
        >>> ends = [112, 140, 150], [112, 140, np.inf]
        >>> later = bc.LifeData(*ends, count=[1, 1, 15], left_truncation=100)
        >>> first.update(later).data
        LifeData(20 units, 5 failures)
        """
        self._require_whole("update")
        seed = self.random_seed if random_seed is None else random_seed
        found = updating.with_more_data(self._sample, as_data(data), seed)
        return Fit(FromPosterior(*found))._warned()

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
        loss = losses.as_loss(loss)
        sample, found = self._sample, PointEstimates({}, {})
        for quantity in map(self._narrowed, quantities.named(derived, self._model, self._center)):
            sample.influence.check(sample.values(quantity), quantity.index, Tails.of(0.95))
            own = point_estimates.of_draws(sample, quantity, loss)
            found.update(own)
            found.refused.update(own.refused)
        if not found:
            raise EstimationError(" ".join(found.refused.values()))
        warn(*(Note("no-expectation", reason) for reason in found.refused.values()))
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
        return prediction.future_test(
            self._laws, scheme, Tails.of(level), rng, self._sample.influence
        )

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
        if self._selection.component:
            raise EstimationError("No unit is known to be of one component. Ask the whole result.")
        if (rows := self._selection.rows_in(self._require_data())) is None:
            raise EstimationError(
                f"No unit was tested at {self._selection}. Ask the whole result, or ask this view "
                "about new units."
            )
        return prediction.survivors(self._laws, rows, Tails.of(level), rng, self._sample.influence)

    @property
    def _laws(self) -> Distribution:
        """The law under each draw. Those of a whole regression differ by row."""
        return self._laws_at(self._sample.points) if self._view_of else self._sample.laws

    @cached_property
    def _replay(self) -> Replay:
        """How the data are replayed."""
        return Replay(self._sample.data, self._model.covariates, self._model.family)

    def _check_parameters(self) -> None:
        warn(*self._sample.swayed_parameters)

    @property
    def _shown_notes(self) -> list[str]:
        return as_warnings(self.notes + self._sample.swayed_parameters)

    @property
    def _caption(self) -> str:
        return f"Fit of {self._model!r}" + ("" if self.data is None else f" to {self.data!r}")

    @property
    def _prior_texts(self) -> dict[str, str]:
        return {name: _with_note(prior) for name, prior in self._sample.named_priors.items()}

    def __repr__(self) -> str:
        if self._view_of:
            return super().__repr__()
        lines = [self._caption]
        priors = {name: f", prior {text}" for name, text in self._prior_texts.items()}
        for name, value in self.params.items():
            lines.append(f"  {name}: median {value:.5g}{priors.get(name, '')}")
        return "\n".join(lines + [f"  {line}" for line in self._shown_notes])

    def _repr_html_(self) -> str:
        if self._view_of:
            return super()._repr_html_()
        table = pd.DataFrame({"posterior median": self.params})
        if self.priors:
            table["prior"] = self._prior_texts.values()
        return html_table(self._caption, table, *self._shown_notes)


def _with_note(prior: Prior) -> str:
    return f"{prior._describe()} ({prior.note})" if prior.note else prior._describe()


def as_fit(value: Any, name: str = "fit") -> Fit:
    """Give `value` if it is a whole fit, and say how to get one if not."""
    return as_whole(value, Fit, name, "the result of bc.fit(data, family)")


# These would change what ``pm.sample`` returns.
_NOT_PASSED_ON = ("model", "return_inferencedata", "discard_tuned_samples", "var_names")


@public
@of_data_and_family
def fit(
    data: LifeData,
    family: Stated,
    priors: Priors | None = None,
    draws: int = 1000,
    chains: int = 4,
    random_seed: Seed = None,
    progressbar: bool = True,
    *,
    tune: int | None = None,
    target_accept: float | None = None,
    sampler: str = "auto",
    **pymc_options: Any,
) -> Fit:
    """Sample the posterior with NUTS.

    Parameters
    ----------
    priors : dict, optional
        By parameter name: a `Gamma`, a `Normal` for a coefficient, a `Beta` for a fraction, or a
        ``pm.X.dist(...)``. The other parameters get weak priors.
    draws : int, default 1000
        The number of draws in each chain.
    chains : int, default 4
        The number of chains.
    random_seed : int or Generator, optional
        It decides the draws, and the predictions and checks made from them.
    progressbar : bool, default True
        Whether to show progress.
    tune : int, optional
        The warm-up draws in each chain. By default 500, and 1,000 where PyMC samples. With many
        failures 150 are tried first, and kept if the diagnostics find nothing.
    target_accept : float, optional
        The sampler's rate of acceptance. By default 0.8, and a run with divergences is repeated
        with ever smaller steps.
    sampler : {"auto", "pymc"}, default "auto"
        "auto" runs nutpie on the compiled likelihood if no prior is PyMC's, and PyMC otherwise.
        "pymc" always samples ``fit.model`` with ``pm.sample``.
    **pymc_options
        With ``sampler="pymc"``, arguments for ``pm.sample``, such as `cores`, `nuts_sampler`,
        `init` and `initvals`.

    Returns
    -------
    Fit
        Ask it for intervals, quantiles, predictions and checks.

    Raises
    ------
    DataError
        If an argument or a prior is not valid, or the draws would not fit in memory.
    EstimationError
        If an improper prior may leave the posterior improper, or no mode of it is found.

    Warns
    -----
    InferenceWarning
        On divergences, R-hat above 1.01, a low effective sample size, or data that leave the
        answer to the prior.

    Examples
    --------
    >>> priors = {"shape": bc.Gamma.from_interval(2, 5)}
    >>> fit = bc.fit(bc.datasets.load("flood"), bc.Weibull(), priors, random_seed=1)
    >>> fit.quantile(0.5)["estimate"].round(1).item()
    0.4
    """
    by_pymc = as_choice(sampler, ("auto", "pymc"), "sampler") == "pymc"
    for name in pymc_options:
        if not by_pymc:
            nearest = get_close_matches(name, inspect.signature(fit).parameters, n=1, cutoff=0.5)
            raise DataError(
                f"fit has no argument {name}. {f'Did you mean {nearest[0]}? ' if nearest else ''}"
                'If it is one of pm.sample, add sampler="pymc".'
            )
        if name in _NOT_PASSED_ON:
            raise DataError(f"fit sets {name} itself. For that, call pm.sample on bc.build_model.")
    if "step" in pymc_options:
        refuse_idle("step has its own", "give it to that step", target_accept=target_accept)
    result = quiet_fit(
        data,
        as_model(family, data),
        priors,
        draws,
        chains,
        random_seed,
        progressbar,
        tune,
        target_accept,
        pymc_options if by_pymc else None,
    )
    return result._warned()


def quiet_fit(data: LifeData, model: Model, *arguments: Any, **options: Any) -> Fit:
    """Fit, leaving any cautions in the result's `notes`."""
    return Fit(FromPosterior(*sampled(data, model, *arguments, **options)))
