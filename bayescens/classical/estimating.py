"""`estimate`: from data and a model to a classical estimate."""

from __future__ import annotations

from collections.abc import Mapping

from bayescens.classical.batch_estimates import BatchEstimates
from bayescens.classical.estimate import Estimate
from bayescens.classical.estimators.with_options import Estimator
from bayescens.classical.intervals import no_failures
from bayescens.data.batch import Batch
from bayescens.data.life_data import LifeData, as_data
from bayescens.model.binding import Stated, as_model, of_data_and_family
from bayescens.model.model import Model
from bayescens.results.options import stated, suggesting_options
from bayescens.search.solution import Status, reason
from bayescens.support.errors import EstimationError


@suggesting_options
@of_data_and_family
def estimate(
    data: LifeData,
    family: Stated,
    method: str = "mle",
    *,
    as_published: bool = False,
    solver: str | None = None,
    steps: int | None = None,
    start: Mapping[str, float] | None = None,
    step: float | None = None,
) -> Estimate:
    """Estimate a family's parameters without a prior.

    Parameters
    ----------
    method : {"mle", "amle", "lse", "rk", "mrr", "mps"}, default "mle"
        Maximum likelihood, approximate maximum likelihood, least squares, Runge-Kutta,
        median-rank regression, or the maximum product of spacings.
    as_published : bool, default False
        For AMLE, LSE and RK: use the formula as its paper prints it, with a warning that says why
        it is unsound. The papers' MLE is the usual one. MRR and MPS refuse it.
    solver : {"newton", "em"}, optional
        For the MLE: how to find the maximum. By default "newton".
    steps : int, optional
        For RK: the number of steps. By default as many as it needs, and one when `as_published`.
    start : dict, optional
        For RK as published: the first value of each parameter. By default the MLE.
    step : float, optional
        For RK as published: the shift in time. By default 0.1.

    Returns
    -------
    Estimate
        Ask it for intervals, quantiles, reliabilities and so on.

    Raises
    ------
    DataError
        If an argument is not valid, or an option does not belong to the method.
    EstimationError
        If the estimate does not exist for these data, or the method does not apply to them.

    Warns
    -----
    InferenceWarning
        For each of the result's `notes`, such as that the estimate is at a boundary.

    Examples
    --------
    >>> mle = bc.estimate(bc.datasets.load("flood"), bc.InverseWeibull())
    >>> mle.interval().round(1)
               estimate  lower  upper
    parameter
    shape           4.3    2.8    5.8
    scale           0.4    0.3    0.4
    """
    options = stated(solver=solver, steps=steps, start=start, step=step)
    estimator = Estimator(method, as_published, options)
    estimator.require_every_option_used()
    result = quiet_estimate(data, as_model(family, data), estimator)
    result._warn_of_its_notes()
    return result


def quiet_estimate(data: LifeData, model: Model, estimator: Estimator) -> Estimate:
    """Estimate, leaving any cautions in the result's `notes`."""
    batch = Batch.from_data(as_data(data))
    model.search_plan.doubts(batch)  # which refuses data that are impossible under it
    solution = estimator.solve(model, batch, data.scheme)
    if not data.n_failures and estimator.method == "mle" and no_failures.has_bounds(model):
        solution = no_failures.endless(model)
    if not solution.exists[0]:
        status = Status(solution.status[0])
        simpler = "a simpler family, such as one with a known shape: family.fix(shape=2)"
        if status == Status.NOT_IDENTIFIED:
            simpler = "give the values that you know with model.fix(...)"
        elif not data.n_failures and no_failures.has_bounds(model):
            simpler = "the MLE, which gives bounds"
        refusal = (
            f"No {estimator.method.upper()} exists: {reason(status, model, batch)}. "
            f"Use bc.fit with priors that state what you know, or {simpler}."
        )
        raise EstimationError(" ".join([refusal, *model.search_plan.doubts(batch)]))
    return Estimate(data, BatchEstimates(model, batch, data.scheme, estimator, solution))
