"""``bayescens compare``."""

from dataclasses import replace
from typing import Annotated, Any

from typer import Option

import bayescens as bc
from bayescens.cli import modelling, options, terminal
from bayescens.cli.outputs import guarded_source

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
        Option(metavar="NAME", help=f"{options.FAMILY_NAMES}. Repeatable; all by default."),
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
    seed: options.Seed = None,
    as_json: options.Json = False,
    reading: dict[str, Any],
) -> None:
    """Fit several families and rank them by LOO, with AIC and goodness of fit.

    --limited-failure and --threshold add those models beside each plain family.
    """
    from bayescens.data.checks import as_seed
    from bayescens.data.life_data import about
    from bayescens.families.catalog import FAMILIES

    with terminal.reporting() as cautions:
        known = {
            name.rpartition(".")[2] for name in options.numbers_of(fix, "--fix") if ":" not in name
        }
        if shape is not None:
            known.add("shape")
        possible = [name for name, kind in FAMILIES.items() if known < set(kind().parameters)]
        names = family or possible or FAMILIES
        families = {name: options.family_of(name, "scale") for name in names}
        stated = modelling.Modelling(scale, shape, by, fix, formulas=formula)
        data = bc.read(guarded_source(file), **stated.reading(reading))
        use = modelling.conditions_of(given, "--given", data)
        # A formula for the fraction is left out of the models that have none.
        of_the_law = [x for x in formula or [] if x.partition("=")[0].strip() != "fraction"]
        plain_law = replace(stated, formulas=of_the_law) if limited_failure else stated
        variants = {"": plain_law}
        if limited_failure:
            variants[", limited failure"] = replace(stated, limited_failure=True)
        if threshold:
            variants[", threshold"] = replace(plain_law, threshold=True)
        models = {
            name + suffix: variant.model(plain, data)
            for name, plain in families.items()
            for suffix, variant in variants.items()
        }
        seed = as_seed(seed)
        from bayescens.report.findings import family_ranking

        rows = family_ranking(data, models, seed, quantile or ([0.1] if use or by else []), use)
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
            "A family that is behind by less than twice that se is not ruled out. A "
            "p-value below 0.05 means a poor fit."
        )


def _show_lives(families: list[dict[str, Any]]) -> None:
    from bayescens.report.findings import interval_rows, number

    cells = [
        [family["family"], label, *(number(row[key]) for key in ("estimate", "lower", "upper"))]
        for family in families
        for label, row in interval_rows({"methods": {"bayes": family}}, "bayes")
    ]
    if cells:
        title = "Each family's answer, with its 95% credible interval"
        terminal.show_table(title, ["", "", "median", "lower", "upper"], cells, text=(0, 1))
