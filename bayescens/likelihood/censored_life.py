"""`CensoredLife`: the likelihood as an observed variable in a PyMC model."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters
from pytensor.raise_op import CheckAndRaise

from bayescens.compiling.program import Tensor
from bayescens.compiling.running import evaluate
from bayescens.data.batch import Batch
from bayescens.data.life_data import Kind, LifeData, as_data, is_truncated, recorded_times
from bayescens.families.base import Family
from bayescens.families.distribution import Distribution
from bayescens.families.parameter import Parameter
from bayescens.likelihood.graph import LIFE, terms_of
from bayescens.likelihood.predictive import replicate_times, tests_in
from bayescens.support.arguments import Array, as_instance
from bayescens.support.errors import DataError
from bayescens.support.public_calls import public


@public
def CensoredLife(  # noqa: N802 - named as PyMC names its distributions
    name: str, distribution: Distribution, *, observed: LifeData, **kwargs: Any
) -> Tensor:
    """Add censored life data to the current PyMC model.

    The variable has one entry for each row of ``observed.to_frame()``: the time at which the row
    was recorded. Its log-probability is the row's, times the row's count. Predictive draws are
    those times in a replay of the test, in which each row's units have that row's law. The row of
    the i-th failure gets the replay's i-th failure, whichever unit that is. The rows are fixed:
    to predict for others, pass the posterior draws to `from_draws`. ``pm.logcdf`` gives the log
    chance that one of a row's units, within its truncation, fails by a time.

    Parameters
    ----------
    name : str
        The variable's name in the model.
    distribution : Distribution
        ``family.at(...)``, with each parameter a scalar or one value for each row. Or
        ``regression.at(...)``, which reads the covariates of `observed`. Axes before the last are
        batch dimensions, and the data are observed under each such law.
    observed : LifeData
        The data.
    **kwargs
        Passed to ``pymc.CustomDist``, for example ``dims``.

    Returns
    -------
    TensorVariable
        The observed variable.

    Raises
    ------
    DataError
        If `distribution` or `observed` is of another type, or a parameter has neither one value
        nor one for each row.

    Examples
    --------
    >>> import pymc as pm
    >>> with pm.Model() as model:
    ...     shape, scale = pm.Gamma("shape", 2, 1), pm.Gamma("scale", 2, 0.5)
    ...     law = bc.InverseWeibull().at(shape=shape, scale=scale)
    ...     life = bc.CensoredLife("life", law, observed=bc.datasets.load("pumps"))
    >>> model.observed_RVs
    [life]
    """
    example = "a distribution such as bc.Weibull().at(shape=shape, scale=scale)"
    distribution = as_instance(distribution, Distribution, "distribution", example)
    data = as_data(observed, "observed")
    distribution = distribution._under(data._conditions)
    family, known = distribution.family._whole_and_known()
    rows = _ObservedRows(family, known, data)
    parameters = [_parameter(*item, len(data.count)) for item in distribution.params.items()]
    batch_shape = np.broadcast_shapes(*map(_batch_shape, parameters))
    return pm.CustomDist(
        name,
        *parameters,
        logp=rows.logp,
        logcdf=rows.logcdf,
        random=rows.random,
        class_name="CensoredLife",
        observed=np.broadcast_to(recorded_times(data), (*batch_shape, len(data.count))),
        **kwargs,
    )


def _parameter(name: str, value: Any, n_rows: int) -> Tensor:
    tensor = pt.cast(pt.as_tensor_variable(value), "float64")
    if tensor.ndim and tensor.type.shape[-1] not in (None, 1, n_rows):
        raise DataError(
            f"{name} has shape {tensor.type.shape}, but the data have {n_rows} rows. Give one "
            "value, or one for each row of data.to_frame(), where survivors have rows of their "
            "own. For a batch of laws add a last axis, as in x[:, None]."
        )
    if tensor.type.shape[-1:] != (None,):
        return tensor
    # pm.set_data can change a length later. New rows would have no censoring of their own.
    message = (
        f"{name} must have one value for each of the {n_rows} observed rows. CensoredLife does not "
        "follow pm.set_data to other rows. To predict for them, pass the posterior draws to "
        "family.at(...), and call rvs, sf or quantile on the result."
    )
    checked = CheckAndRaise(ValueError, message)(tensor, pt.eq(tensor.shape[-1], n_rows))
    return pt.specify_shape(checked, (*tensor.type.shape[:-1], n_rows))


def _batch_shape(tensor: Tensor) -> tuple[int, ...]:
    if None not in tensor.type.shape[:-1]:
        return tensor.type.shape[:-1]
    return tuple(tensor.shape.eval(mode="FAST_COMPILE")[:-1])


def _of_rows(value: Tensor, rows: Array) -> Tensor:
    """Give a value at these rows, unless all rows share it."""
    return value[..., rows] if value.ndim and not value.broadcastable[-1] else value


def _is_allowed(parameter: Parameter, value: Tensor) -> Tensor:
    inside = (value > parameter.support.low) & (value < parameter.support.high)
    return inside if parameter.neutral is None else inside | pt.eq(value, parameter.neutral)


class _ObservedRows:
    def __init__(self, family: Family, known: dict[str, float], data: LifeData) -> None:
        self.family = family
        self.known = known
        self.data = data
        self.tests = tests_in(data)
        self.free = [parameter for parameter in family._definitions if parameter.name not in known]

    def _with_known(self, parameters: Sequence[Any], convert: Callable[..., Any]) -> list[Any]:
        values = {name: convert(value, dtype="float64") for name, value in self.known.items()}
        values |= {x.name: value for x, value in zip(self.free, parameters, strict=True)}
        return [values[parameter.name] for parameter in self.family._definitions]

    def logp(self, value: Tensor, *parameters: Tensor) -> Tensor:
        batch = Batch.from_data(self.data, order=np.arange(len(self.data.count)))
        parameters = tuple(p.squeeze() if all(p.broadcastable) else p for p in parameters)
        arguments = self.family._arguments(*self._with_known(parameters, pt.constant))
        total = pt.zeros_like(pt.add(value, *parameters), dtype="float64")
        for terms in terms_of(batch, self.family._modes):
            ends = [pt.as_tensor_variable(end[0]) for end in terms.ends]
            if terms.weight[0, 0] > 0:
                ends[-1] = pt.log(value[..., terms.columns])
            at_rows = [_of_rows(argument, terms.columns) for argument in arguments]
            if terms.term == LIFE:  # which alone follows the observed values
                logp = LIFE.log_probability(self.family, Kind(terms.kind), ends, at_rows)
            else:
                kind, nodes = terms.at_nodes()
                columns = [pt.as_tensor_variable(x[0].T.astype(float)) for x in nodes]
                at_rows = [x[..., None, :] if x.ndim else x for x in at_rows]
                each = terms.term.log_probability(self.family, kind, columns, at_rows)
                logp = pt.logsumexp(each, axis=-2)
            total = pt.inc_subtensor(total[..., terms.columns], terms.weight[0] * logp)
        return self._checked(total, parameters)

    def logcdf(self, value: Tensor, *parameters: Tensor, **_: Any) -> Tensor:
        law = Distribution(
            self.family, self.family._arguments(*self._with_known(parameters, pt.constant))
        )
        if not is_truncated(self.data):
            return self._checked(law.logcdf(value), parameters)
        entry = self.data.left_truncation
        ceiling = self.data.right_truncation

        def since_entry(time: Any) -> Tensor:
            return pt.log1mexp(law.logsf(time) - law.logsf(entry))

        seen = pt.switch(np.isinf(ceiling), 0.0, since_entry(ceiling))
        within = since_entry(pt.clip(value, entry, ceiling)) - seen
        return self._checked(within, parameters)

    def _checked(self, result: Tensor, parameters: tuple[Tensor, ...]) -> Tensor:
        allowed = map(_is_allowed, self.free, parameters)
        return check_parameters(result, *allowed, msg="each parameter within its range")

    def random(self, *parameters: Array, rng: np.random.Generator, size: Any) -> Array:
        times = np.empty(size)
        batch_shape = times.shape[:-1]
        columns = [
            np.broadcast_to(p, (*batch_shape, np.atleast_1d(p).shape[-1])) for p in parameters
        ]
        for at in np.ndindex(batch_shape):
            values = [np.squeeze(column[at]) for column in columns]
            inputs = self._with_known(values, np.asarray)
            arguments = evaluate(type(self.family)._arguments, self.family, *inputs)
            times[at] = replicate_times(Distribution(self.family, arguments), self.tests, rng)
        return times
