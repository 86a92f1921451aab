"""``bayescens compare``."""

from dataclasses import replace
from typing import Annotated, Any

from typer import Option

import bayescens as bc
from bayescens.cli import modelling, options, terminal
from bayescens.cli.loading import load_sampler
from bayescens.cli.outputs import guarded_source, require_figure, save_figure
from bayescens.support.file_kinds import PICTURE

_COLUMNS = {
    "elpd": "elpd",
    "se": "se",
    "elpd_diff": "behind",
    "dse": "its se",
    "aic": "AIC",
    "ks_p_value": "KS p",
    "ad_p_value": "AD p",
}


@options.with_reading
def compare(
    file: options.File,
    *,
    family: Annotated[
        list[str] | None,
        Option(
            metavar="NAME",
            help=f"{options.FAMILY_NAMES}. Repeatable. By default all but birnbaum-saunders, "
            "exponentiated-weibull, generalized-gamma and inverse-gaussian.",
        ),
    ] = None,
    fix: options.Fix = None,
    scale: modelling.Scale = None,
    shape: modelling.Shape = None,
    formula: modelling.Formulas = None,
    by: modelling.By = None,
    given: modelling.Given = None,
    limited_failure: modelling.LimitedFailure = False,
    threshold: modelling.Threshold = False,
    quantile: Annotated[
        list[float] | None,
        Option(
            metavar="P", help="Give each family's time by which this fraction fails. Repeatable."
        ),
    ] = None,
    mixture: modelling.Mixture = None,
    plot: Annotated[
        str | None, Option(metavar="FILE.png", help="Draw the best few over the points.")
    ] = None,
    seed: options.Seed = None,
    as_json: options.Json = False,
    reading: dict[str, Any],
) -> None:
    """Fit several families and rank them by LOO, with AIC and goodness of fit.

    --limited-failure, --threshold and --mixture add those models beside each plain family.
    """
    from bayescens.data.life_data import about
    from bayescens.families.catalog import FAMILIES, USUAL_FAMILIES
    from bayescens.support.arguments import as_seed

    with terminal.reporting() as cautions:
        require_figure(plot)
        known = {
            name.rpartition(".")[2] for name in options.numbers_of(fix, "--fix") if ":" not in name
        }
        if shape is not None:
            known.add("shape")
        possible = [name for name in USUAL_FAMILIES if known < set(FAMILIES[name]().parameters)]
        names = family or possible or USUAL_FAMILIES
        families = {name: options.family_of(name, "scale") for name in names}
        stated = modelling.Modelling(scale, shape, by, fix, formulas=formula)
        data = bc.read(guarded_source(file, {"--plot": (plot, PICTURE)}), **stated.reading(reading))
        stated.require_covariates_used(reading, data)
        use = modelling.conditions_of(given, "--given", data)
        # A formula for the fraction is left out of the models that have none.
        of_the_law = [x for x in formula or [] if x.partition("=")[0].strip() != "fraction"]
        plain_law = replace(stated, formulas=of_the_law) if limited_failure else stated
        variants = {"": plain_law}
        if limited_failure:
            variants[", limited failure"] = replace(stated, limited_failure=True)
        if threshold:
            variants[", threshold"] = replace(plain_law, threshold=True)
        if mixture is not None:
            variants[", mixture"] = replace(plain_law, mixture=mixture)
        models = {
            name + suffix: variant.model(plain, data)
            for name, plain in families.items()
            for suffix, variant in variants.items()
        }
        seed = as_seed(seed)
        load_sampler()
        from bayescens.report.findings import ranked_rows

        ranking = bc.compare_families(data, models, random_seed=seed, progressbar=not as_json)
        rows = ranked_rows(ranking, quantile or [0.1], use)
        if plot:
            save_figure(plot, lambda ax: bc.plots.probability(ranking, ax))
        cautions.show()
        if as_json:
            terminal.show_json(
                about(data) | {"seed": seed, "families": rows, "warnings": cautions.all()}
            )
            return
        terminal.show_data(about(data))
        terminal.say(f"Seed    {seed}")
        header = ["", *_COLUMNS.values(), "MLE"]
        cells = [
            [
                row["family"],
                *(
                    "-" if row[key] is None else f"{row[key]:.{2 + key.endswith('value')}f}"
                    for key in _COLUMNS
                ),
                row["status"],
            ]
            for row in rows
        ]
        terminal.show_table(
            "Families, the best predictor first", header, cells, text=(0, len(header) - 1)
        )
        _show_lives(rows)
        terminal.say()
        terminal.say(
            "A family that is behind by less than 4, or twice that se, is not ruled out. A "
            "p-value below 0.05 means a poor fit."
        )
        _show_spread(rows)


def _show_lives(families: list[dict[str, Any]]) -> None:
    from bayescens.report.findings import interval_cells, interval_rows

    cells = [
        [family["family"], label, *interval_cells(row)]
        for family in families
        for label, row in interval_rows({"methods": {"bayes": family}}, "bayes")
    ]
    if cells:
        title = "Each family's answer, with its 95% credible interval"
        terminal.show_table(title, ["", "", "median", "lower", "upper"], cells, text=(0, 1))


def _show_spread(families: list[dict[str, Any]]) -> None:
    from bayescens.report.findings import interval_rows

    lives: dict[str, list[float]] = {}
    for family in (family for family in families if family["plausible"]):
        for label, row in interval_rows({"methods": {"bayes": family}}, "bayes"):
            lives.setdefault(label, []).append(row["estimate"])
    for label, values in lives.items():
        if len(values) > 1:
            terminal.say(
                f"Among the {len(values)} that are not ruled out, the {label} runs from "
                f"{min(values):.4g} to {max(values):.4g}."
            )
