"""`write_report`: one HTML page that needs nothing else."""

import base64
import io
import os
import warnings
from collections import Counter
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from bayescens import plots
from bayescens.bayes.fit import Fit, as_fit
from bayescens.bayes.view import PosteriorView
from bayescens.classical.estimators.catalog import ESTIMATORS
from bayescens.data.checks import as_instance, as_vector
from bayescens.data.errors import EstimationError, InferenceWarning, TooLargeError, warn
from bayescens.data.life_data import LifeData
from bayescens.data.wording import in_words
from bayescens.families.parameter import REAL, Parameter
from bayescens.files import require_writable, write_text
from bayescens.report.findings import TEST_QUESTIONS, findings, interval_rows, number
from bayescens.report.headline import headline
from bayescens.report.rounding import rounded

_USUAL_FRACTIONS = (0.1, 0.5)
_MOST_ROWS = 120
_MOST_STRESS_PLOTS = 3


def write_report(
    fit: Fit | PosteriorView,
    path: str | os.PathLike[str],
    *,
    title: str = "Life test report",
    level: float = 0.95,
    given: Mapping[str, Any] | None = None,
    quantiles: ArrayLike = (),
    reliability_at: ArrayLike = (),
) -> None:
    """Write the answer, estimates, figures, priors, diagnostics and data as one HTML page.

    The page opens with the answer in a sentence: the first of `quantiles`, or else the first of
    `reliability_at`, or else the B10 life. The fit's warnings follow it. The page needs no other
    file, and no network.

    Parameters
    ----------
    fit : Fit or PosteriorView
        A view stands for its whole fit, with its conditions as `given`.
    path : str or path
        The file to write. One that exists is replaced.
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

    Raises
    ------
    DataError
        If `fit` is not a fit, or another argument is not valid.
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
    require_writable(path)
    given = {} if given is None else as_instance(given, Mapping, "given", "a dict of covariates")
    if isinstance(fit, PosteriorView):
        given = {**fit.narrowing.conditions.row(), **given}
        fit = as_fit(fit.whole)
    fractions = _asked(quantiles, "quantiles")
    times = _asked(reliability_at, "reliability_at")
    if os.fspath(path).lower().endswith(".pdf"):
        warn(f"{path} will hold HTML, and not PDF. Name it .html, and print it from a browser.")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InferenceWarning)
        lives = list(dict.fromkeys([*fractions, *_USUAL_FRACTIONS]))
        found = findings(as_fit(fit), level, reliability_at=times, quantiles=lives, given=given)
        images = {caption: _image(draw) for caption, draw in _figures(fit, given, level).items()}
    figures = {caption: image for caption, image in images.items() if image}
    cautions = [str(w.message) for w in caught if issubclass(w.category, InferenceWarning)]
    notes = list(dict.fromkeys(found["warnings"] + cautions))
    question = "reliability" if times and not fractions else "quantiles"
    environment = Environment(
        loader=PackageLoader("bayescens.report", "."), autoescape=True, undefined=StrictUndefined
    )
    environment.filters["number"] = number
    environment.filters["rounded"] = rounded
    page = environment.get_template("page.html").render(
        title=title,
        found=found,
        names={"bayes": f"Posterior {fit.summarized_by}"}
        | {n: d.title for n, d in ESTIMATORS.items()},
        headline=headline(found, question, len(notes)),
        warnings=notes,
        posterior=interval_rows(found, "bayes", fit.sample.data.unit_of_time),
        mle=dict(interval_rows(found, "mle", fit.sample.data.unit_of_time)),
        parameters=_parameter_labels(fit),
        problems=fit.diagnostics.problems,
        draws=fit.sample.shape,
        figures=figures,
        rows=_rows(fit.sample.data),
        questions=TEST_QUESTIONS,
        n_rows=len(fit.sample.data.count),
        most_rows=_MOST_ROWS,
        versions=fit.versions,
    )
    write_text(path, page)


def _asked(values: ArrayLike, name: str) -> list[float]:
    """Give each value once, in the user's order."""
    return list(dict.fromkeys(as_vector(values, name).tolist()))


def _parameter_labels(fit: Fit) -> dict[str, str]:
    """Give the unit of time to the parameters that are ages."""
    unit = fit.sample.data.unit_of_time
    ages = [x.name for x in fit.life_model.definitions if unit and _is_an_age(x)]
    return {name: f"{name} ({unit})" if name in ages else name for name in fit.params}


def _is_an_age(parameter: Parameter) -> bool:
    is_a_time = parameter.time_power == 1 and parameter.power_times is None
    return is_a_time and parameter.support is not REAL


def _figures(fit: Fit, given: Mapping[str, Any], level: float) -> dict[str, Callable[..., Any]]:
    covariates = fit.life_model.covariates
    view = fit.given(**given) if given else fit
    figures: dict[str, Callable[..., Any]] = {
        "Probability plot: the failures should follow the lines.": partial(
            plots.probability, view, level=level
        )
    }
    for group in fit.life_model.transform.groups:
        caption = f"The effect of each {group.grouping.name} on the {group.parameter}."
        figures[caption] = partial(
            plots.group_effects, fit, group.grouping.name, level=level, parameter=group.parameter
        )
    stresses = [name for name in covariates if name not in fit.life_model.transform.grouped]
    for name in stresses[:_MOST_STRESS_PLOTS]:
        caption = f"Life against {name}: the failures should lie among the bands."
        figures[caption] = partial(plots.life_stress, view, covariate=name, level=level)
    if covariates:
        figures["Residuals of all units together: they should follow the line."] = partial(
            plots.residuals, fit
        )
    if set(stresses) <= set(given):
        caption = "Reliability: the chance that a unit still works at each age."
        figures[caption] = partial(plots.reliability, view, level=level)
        caption = "Hazard: the rate of failure among units that still work."
        figures[caption] = partial(plots.hazard, view, level=level)
    figures["Predictive check: the observed curve should lie among the replays."] = partial(
        plots.check, fit
    )
    return figures


def _image(draw: Callable[..., Any]) -> str | None:
    """Give a figure as a data address, or None where these data have no such figure."""
    figure, buffer = Figure(figsize=(5.2, 3.7), layout="constrained"), io.BytesIO()
    try:
        draw(ax=figure.subplots())
    except TooLargeError as error:
        warn(f"A figure is left out. {error}")
        return None
    except EstimationError:
        return None
    figure.savefig(buffer, format="png", dpi=170, metadata={"Software": None})
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()


def _rows(data: LifeData) -> list[str]:
    """Give the first rows in words. Those that say the same are added up."""
    counts: Counter[str] = Counter()
    for j in range(min(len(data.count), _MOST_ROWS)):
        counts[in_words(data, j)] += data.count[j]
    return [f"{count} {words}" for words, count in counts.items()]
