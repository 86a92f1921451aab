"""`write_report`: one HTML page that needs nothing else."""

import copy
import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from numpy.typing import ArrayLike

from bayescens.bayes.fit import Fit, as_fit
from bayescens.classical.estimators.catalog import ESTIMATORS
from bayescens.data.life_data import LifeData, labelled, merged, recorded_times, without_folders
from bayescens.data.wording import in_words, with_unit
from bayescens.report.caveats import beyond_the_data, lack_of_fit
from bayescens.report.figures import drawn
from bayescens.report.findings import (
    TEST_QUESTIONS,
    as_requirements,
    findings,
    interval_rows,
    number,
)
from bayescens.report.headline import headline
from bayescens.report.labels import parameter_labels, priors_in_words
from bayescens.report.rounding import rounded
from bayescens.support.arguments import as_instance, as_vector
from bayescens.support.errors import DataError
from bayescens.support.file_kinds import REPORT
from bayescens.support.files import require_writable, write_text
from bayescens.support.notes import Note, noted, warn
from bayescens.support.public_calls import public

_USUAL_FRACTIONS = (0.1, 0.5)
_MOST_ROWS = 120


@public
def write_report(
    fit: Fit,
    path: str | os.PathLike[str],
    *,
    title: str = "Life test report",
    level: float = 0.95,
    given: Mapping[str, Any] | None = None,
    quantiles: ArrayLike = (),
    reliability_at: ArrayLike = (),
    side: str = "both",
    require: Mapping[str, float] | None = None,
    unit: str | None = None,
) -> None:
    """Write the answer, estimates, figures, priors, diagnostics and data as one HTML page.

    The page opens with the answer in a sentence: the first of `quantiles`, or else the first of
    `reliability_at`, or else the B10 life. The data follow in a line, and then the warnings of the
    data, the fit and its checks. The page needs no other file, and no network.

    Parameters
    ----------
    fit : Fit, or a view of one
        A view stands for its whole fit, with its conditions as `given`.
    path : str or path
        The file to write. It replaces an earlier report, and no other kind of file.
    title : str, default "Life test report"
        The page's heading.
    level : float, default 0.95
        Of the intervals and the bands.
    given : dict, optional
        For a regression, the conditions in use. By default it answers for each tested level.
    quantiles : float or array_like, optional
        Fractions failed at which to give the life. The B10 and median lives are always given.
    reliability_at : float or array_like, optional
        Times at which to give the reliability.
    side : {"both", "lower", "upper"}, default "both"
        "lower" gives one-sided lower bounds, in the answer, the tables and the figures.
    require : dict, optional
        Lives to be met, as in ``{"B10": 5000}``. The page then opens with pass or fail.
    unit : str, optional
        The name of the unit of time, for data that state none.

    Raises
    ------
    DataError
        If `fit` is not a fit, `path` is a file of another kind, or another argument is not valid.
    OSError
        If the file cannot be written.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> fit = bc.fit(bc.datasets.load("flood"), bc.Weibull(), random_seed=1)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "report.html")
    ...     bc.write_report(fit, path, title="Floods", quantiles=[0.01])
    ...     print("B1 life" in path.read_text(encoding="utf-8"))
    True
    """
    require_writable(path, REPORT)
    given = {} if given is None else as_instance(given, Mapping, "given", "a dict of covariates")
    if isinstance(fit, Fit):
        given = {**fit._selection.conditions.row(), **given}
        fit = as_fit(fit._whole)
    fit = _in_unit(as_fit(fit), unit)
    fractions = _asked(quantiles, "quantiles")
    times = _asked(reliability_at, "reliability_at")
    if not times:
        fractions = fractions or list(as_requirements(require))
    if os.fspath(path).lower().endswith(".pdf"):
        warn(
            Note(
                "not-pdf",
                f"{path} will hold HTML, and not PDF. Name it .html, and print it from a browser.",
            )
        )
    with noted(is_kept_back=True) as cautions:
        found = findings(
            fit,
            level,
            reliability_at=times,
            quantiles=list(dict.fromkeys([*fractions, *_USUAL_FRACTIONS])),
            given=given,
            side=side,
            require=require,
        )
        figures = drawn(fit, given, level, side)
        misfits = lack_of_fit(fit, found)
    question = "reliability" if times and not fractions else "quantiles"
    beyond = beyond_the_data(fit, found["methods"]["bayes"][question])
    notes = [
        without_folders(note, fit._sample.data)
        for note in dict.fromkeys(found["warnings"] + misfits + beyond + cautions)
    ]
    found["source"] = found["source"] and without_folders(found["source"], fit._sample.data)
    environment = Environment(
        loader=PackageLoader("bayescens.report", "."), autoescape=True, undefined=StrictUndefined
    )
    environment.filters["number"] = number
    environment.filters["rounded"] = rounded
    page = environment.get_template("page.html").render(
        title=title,
        found=found,
        names={"bayes": "Posterior median"} | {n: d.title for n, d in ESTIMATORS.items()},
        headline=headline(found, question, len(notes)),
        warnings=notes,
        oldest=with_unit(f"{recorded_times(fit._sample.data).max():.4g}", found["unit_of_time"]),
        law=fit._model.transform.stated_family.title,
        covariates=fit._model.covariates,
        priors=priors_in_words(fit),
        posterior=interval_rows(found, "bayes", fit._sample.data.unit_of_time),
        mle=dict(interval_rows(found, "mle", fit._sample.data.unit_of_time)),
        parameters=parameter_labels(fit),
        estimated={
            name: row for name, row in found["methods"].items() if name == "bayes" or "limit" in row
        },
        problems=fit.diagnostics.problems,
        draws=fit._sample.shape,
        figures=figures,
        questions=TEST_QUESTIONS,
        versions=fit.versions,
        **_rows(fit._sample.data),
    )
    write_text(path, page, REPORT)


def _asked(values: ArrayLike, name: str) -> list[float]:
    """Give each value once, in the user's order."""
    return list(dict.fromkeys(as_vector(values, name).tolist()))


def _in_unit(fit: Fit, unit: str | None) -> Fit:
    """Give the fit with that unit of time on its data."""
    stated = fit._sample.data.unit_of_time
    if unit is None or as_instance(unit, str, "unit", 'text, such as "hours"') == stated:
        return fit
    if stated:
        raise DataError(
            f"unit is {unit!r}, but the data are in {stated}, and a report converts nothing. Leave "
            "it out, or read the file with that unit."
        )
    named = copy.copy(fit)
    named._whole_data = named.data = labelled(fit._sample.data, unit_of_time=unit)
    named._sample = replace(fit._sample, given_data=named.data)
    return named


def _rows(data: LifeData) -> dict[str, Any]:
    """Give the first distinct rows in words, and the units in the others."""
    rows = merged(data)
    shown = range(min(len(rows.count), _MOST_ROWS))
    return {
        "rows": [f"{rows.count[j]} {in_words(rows, j)}" for j in shown],
        "other_rows": len(rows.count) - len(shown),
        "other_units": int(rows.count[len(shown) :].sum()),
    }
