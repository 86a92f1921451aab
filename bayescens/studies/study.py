"""`Study`: the results of `run_study`."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from bayescens.search.solution import Status
from bayescens.studies import layouts
from bayescens.studies.block import BlockEstimates
from bayescens.studies.design import Design
from bayescens.studies.latex import latex
from bayescens.studies.record import NONE, Record
from bayescens.support.arguments import Array, as_choice, as_list
from bayescens.support.display import counted, html_table
from bayescens.support.docstrings import sharing
from bayescens.support.file_kinds import STUDY_LATEX, STUDY_MARKDOWN, STUDY_TABLE, FileKind
from bayescens.support.files import write_text
from bayescens.support.pickling import HoldsFunctions
from bayescens.support.public_calls import public

_KEYS = ["truth", "scheme", "method"]
STATISTICS = ["mean", "bias", "mae", "mse", "rmse", "coverage", "length", "used"]
STATISTICS += ["bias_se", "mse_se", "coverage_se"]
# Under these, only the estimates that are NaN are lost.
_PARTLY_MISSING = (Status.INTEGRAL_UNSETTLED, Status.OUT_OF_RANGE, Status.FEW_EFFECTIVE_DRAWS)
_Path = str | os.PathLike[str] | None


@public
class Study(HoldsFunctions):
    """The result of `run_study`: estimates from every replication, and tables of how they did.

    Attributes
    ----------
    estimates : xarray.Dataset
        Each replication's ``estimate``, ``lower``, ``upper`` and ``status``, each
        ``true_value``, and the ``used``, ``loss`` and ``interval`` of each row of `table`.
        The dimensions are ``truth``, ``scheme``, ``estimator`` (the methods),
        ``replication`` and ``parameter``.
    random_seed : int
        The seed that was given, or drawn if none was.
    level : float
        The level of the intervals.

    Examples
    --------
    >>> truth = bc.Weibull().at(shape=2, scale=100)
    >>> study = bc.run_study(truth, bc.TypeII(20, 10), "mle", 50, random_seed=1)
    >>> study.estimates["estimate"].sel(parameter="shape").size
    50
    """

    def __init__(
        self,
        record: Record,
        results: BlockEstimates,
        errors: Mapping[str, str] | None = None,
        design: Design | None = None,
    ) -> None:
        self._record, self._results = record, results
        # A study that was loaded has neither of these, since they take code.
        self._errors, self._design = errors or {}, design
        self.random_seed, self.level = record.seed, record.level
        self._axes = {
            "truth": [truth.label for truth in record.truths],
            "scheme": record.schemes,
            "method": list(record.methods),
        }

    def _cells(self) -> Iterator[tuple[tuple[int, ...], list[str]]]:
        for at in np.ndindex(self._results.status.shape[:3]):
            yield at, [labels[j] for labels, j in zip(self._axes.values(), at, strict=True)]

    @cached_property
    def _is_used(self) -> Array:
        """Which estimates exist, with the axes (truth, scheme, method, replication, quantity)."""
        estimates = self._results.values[0]
        status = self._results.status[..., None]
        is_used = status == Status.CONVERGED
        if not self._record.needs_every_estimate:
            is_used = is_used | np.isin(status, _PARTLY_MISSING)
            is_used = is_used | ((status == Status.BOUNDARY) & self._is_in_range(estimates))
        return is_used & ~np.isnan(estimates)

    def _is_in_range(self, limits: Array) -> Array:
        """At a boundary some estimates run to 0 or inf. A threshold may be 0, though."""
        is_in_range = np.isfinite(limits) & (limits != 0)
        for j, truth in enumerate(self._record.truths):
            for name, neutral in truth.neutral.items():
                column = self._record.labels.index(name)
                is_in_range[j, ..., column] |= limits[j, ..., column] == neutral
        return is_in_range

    def table(self) -> pd.DataFrame:
        """Give the bias, error and coverage of each method.

        A row's figures are over the replications in which its own estimate exists. `failures`
        accounts for the others.

        Returns
        -------
        DataFrame
            A row for each ``truth``, ``scheme``, ``method`` and ``parameter``. A study with a joint
            region has a further parameter for the MLE, "joint". The other columns are:

            - ``mean``, the mean of the estimates;
            - ``bias``, ``mae``, ``mse`` and ``rmse``: their mean error, mean absolute error, mean
              squared error, and its root;
            - ``coverage`` and mean ``length`` of the intervals, or NaN for a method with none. An
              estimate at a boundary has no "log" or "wald" interval, and is left out of these;
            - ``used``, the number of replications that gave this estimate;
            - ``bias_se``, ``mse_se`` and ``coverage_se``, which are Monte Carlo standard errors;
            - ``loss``, under which a Bayesian method estimates, and ``interval``, the method of the
              intervals or of the joint region. Each is "none" where there is none.
        """
        rows, labels = [], self._record.labels
        for at, keys in self._cells():
            truth = self._record.truths[at[0]]
            how = truth.losses[at[2]], truth.intervals[at[2]]
            for name, true in truth.values.items():
                column = labels.index(name)
                values = self._results.values[
                    :, at[0], at[1], at[2], self._is_used[at][:, column], column
                ]
                rows.append([*keys, name, *_statistics(values, true), *how])
            if self._record.joint and self._record.methods[keys[2]] == "mle":
                used = self._results.status[at] == Status.CONVERGED
                coverage, error = _mean_and_error(self._results.joint[at][used].astype(float))
                rows.append(
                    [
                        *keys,
                        "joint",
                        *[np.nan] * 5,
                        coverage,
                        np.nan,
                        used.sum(),
                        np.nan,
                        np.nan,
                        error,
                        NONE,
                        self._record.joint,
                    ]
                )
        return pd.DataFrame(rows, columns=[*_KEYS, "parameter", *STATISTICS, "loss", "interval"])

    def failures(self) -> pd.DataFrame:
        """Count the replications that lack an estimate, by cause.

        At a boundary, for example, only some of the estimates exist. Where many are lost, `table`
        describes a selection.

        Returns
        -------
        DataFrame
            The columns ``truth``, ``scheme``, ``method``, ``cause`` and ``count``, and
            ``missing``, which is "all" or lists the estimates. It is empty if all were used.
        """
        rows = []
        for at, keys in self._cells():
            names = np.array(list(self._record.truths[at[0]].values))
            is_missing = ~self._is_used[at][:, [self._record.labels.index(x) for x in names]]
            unused = Counter(
                (self._results.status[at][j], "all" if line.all() else ", ".join(names[line]))
                for j, line in zip(
                    np.flatnonzero(is_missing.any(axis=1)),
                    is_missing[is_missing.any(axis=1)],
                    strict=True,
                )
            )
            for (status, missing), count in sorted(unused.items()):
                cause = "not defined" if status == Status.CONVERGED else Status(status).label
                if status == Status.RAISED_AN_ERROR and keys[2] in self._errors:
                    cause += f", first {self._errors[keys[2]]}"
                rows.append([*keys, cause, count, missing])
        return pd.DataFrame(rows, columns=[*_KEYS, "cause", "count", "missing"])

    @property
    def estimates(self) -> xr.Dataset:
        """Each replication's `estimate`, `lower`, `upper` and `status`, and each `true_value`.

        The methods run along the dimension `estimator`, since ``sel(method=...)`` means something
        else to xarray.
        """
        axes = {"estimator" if key == "method" else key: x for key, x in self._axes.items()}
        dims, labels = [*axes, "replication"], self._record.labels
        ends = zip(("estimate", "lower", "upper"), self._results.values, strict=True)
        flags = {
            "flag_values": np.array(list(Status), dtype=np.int8),
            "flag_meanings": " ".join(status.name.lower() for status in Status),
        }
        truths = self._record.truths
        true = [[truth.values.get(name, np.nan) for name in labels] for truth in truths]
        return xr.Dataset(
            {name: ([*dims, "parameter"], values) for name, values in ends}
            | {"status": (dims, self._results.status, flags)}
            | {"used": ([*axes, "parameter"], self._is_used.sum(axis=3))}
            | {"true_value": (["truth", "parameter"], true)}
            | {"loss": (["truth", "estimator"], [truth.losses for truth in truths])}
            | {"interval": (["truth", "estimator"], [truth.intervals for truth in truths])},
            coords={**axes, "parameter": labels},
            attrs={"random_seed": str(self.random_seed), "level": self.level},
        )

    def to_csv(self, path: _Path = None) -> str:
        """Give the table as CSV.

        Parameters
        ----------
        path : str or path-like, optional
            A file to write the text to as well. It replaces only a study's table in this format.

        Returns
        -------
        str
            The rows and columns of `table`. A label that a spreadsheet would take for a formula
            gets an apostrophe before it.

        Raises
        ------
        DataError
            If the file is of another kind, or its folder does not exist.
        OSError
            If the file cannot be written.
        """
        return _written(layouts.csv(self.table()), path, STUDY_TABLE)

    def to_markdown(self, path: _Path = None, cells: Sequence[str] = ("bias", "mse")) -> str:
        """Give the results as Markdown tables, laid out as in the papers.

        Parameters
        ----------
        path : str or path-like, optional
            A file to write the text to as well. It replaces only a study's tables in this format.
        cells : sequence of str, default ("bias", "mse")
            The statistics of `table` to show in each cell. Those after the first are in brackets.

        Returns
        -------
        str
            A table for each truth and parameter, with schemes down and methods across. Its title
            names the losses and the interval methods. It also gives the replications used, or where
            they differ, each cell does.

        Raises
        ------
        DataError
            If a statistic is unknown, the file is of another kind, or its folder does not exist.
        OSError
            If the file cannot be written.
        """
        return _written(layouts.markdown(self.table(), _checked(cells)), path, STUDY_MARKDOWN)

    @sharing(to_markdown.__doc__)
    def to_latex(self, path: _Path = None, cells: Sequence[str] = ("bias", "mse")) -> str:
        """Give the results as LaTeX tables, laid out as in the papers. They need no package.

        Parameters are symbols, which each caption explains. Labels that you gave stay as text,
        as all do in a study from `load`.
        """
        return _written(
            latex(self.table(), _checked(cells), self._record, self._design), path, STUDY_LATEX
        )

    def __repr__(self) -> str:
        sizes = ", ".join(f"{len(labels)} {key}s" for key, labels in self._axes.items())
        return f"Study({sizes}, {self._record.replications} replications)"

    def _repr_html_(self) -> str:
        # A truth or a scheme that every row shares is said once, below the table.
        shared = [key for key in ("truth", "scheme") if len(self._axes[key]) == 1]
        keys = [key for key in _KEYS if key not in shared]
        table = self.table()[
            [*keys, "parameter", "bias", "rmse", "coverage", "used", "loss", "interval"]
        ]
        notes = [f"{key.capitalize()}: {self._axes[key][0]}" for key in shared]
        caption = f"Study: {counted(self._record.replications, 'replication')}"
        return html_table(caption, table, *notes)


def _checked(cells: Sequence[str]) -> list[str]:
    return [
        as_choice(name, STATISTICS, "statistic")
        for name in as_list(cells, "cells", '["bias", "mse"]')
    ]


def _written(text: str, path: _Path, kind: FileKind) -> str:
    if path is not None:
        write_text(path, text, kind)
    return text


def _mean_and_error(values: Array) -> tuple[float, float]:
    values = values[~np.isnan(values)]
    if len(values) < 2:
        return (float(values[0]) if len(values) else np.nan), np.nan
    return float(values.mean()), float(values.std(ddof=1) / np.sqrt(len(values)))


def _statistics(values: Array, true: float) -> list[float]:
    estimate, lower, upper = values
    with np.errstate(all="ignore"):
        error = estimate - true
        (bias, bias_se), (mse, mse_se) = _mean_and_error(error), _mean_and_error(error**2)
        covered = np.where(
            np.isnan(lower) | np.isnan(upper) | np.isnan(true),
            np.nan,
            (lower <= true) & (true <= upper),
        )
        coverage, coverage_se = _mean_and_error(covered)
        mean, mae, length = (
            _mean_and_error(x)[0] for x in (estimate, np.abs(error), upper - lower)
        )
    used = int((~np.isnan(estimate)).sum())
    return [mean, bias, mae, mse, mse**0.5, coverage, length, used, bias_se, mse_se, coverage_se]
