"""``bayescens fit``."""

from typing import Annotated, Any

from typer import Option

import bayescens as bc
from bayescens.cli import modelling, options, terminal
from bayescens.cli.loading import load_sampler
from bayescens.cli.outputs import guarded_source
from bayescens.support.file_kinds import REPORT, SAVED_FIT


@options.with_reading
def fit(
    file: options.File,
    *,
    family: options.FamilyName = None,
    form: options.Form = "scale",
    fix: options.Fix = None,
    scale: modelling.Scale = None,
    shape: modelling.Shape = None,
    formula: modelling.Formulas = None,
    by: modelling.By = None,
    given: modelling.Given = None,
    limited_failure: modelling.LimitedFailure = False,
    threshold: modelling.Threshold = False,
    mixture: modelling.Mixture = None,
    prior: options.Prior = None,
    seed: options.Seed = None,
    interval: Annotated[
        str | None,
        Option(
            metavar="METHOD",
            help="For the MLE: auto (the default), exact, calibrated, profile, bootstrap, "
            "percentile, studentized, log or wald. "
            "For the posterior: eti or hdi.",
        ),
    ] = None,
    level: options.Level = 0.95,
    side: options.Side = "both",
    require: Annotated[
        list[str] | None,
        Option(metavar="B10=T", help="Tell whether that life is above T, at --level. Repeatable."),
    ] = None,
    reliability_at: Annotated[
        list[float] | None,
        Option(metavar="T", help="Also give the reliability at this time. Repeatable."),
    ] = None,
    quantile: Annotated[
        list[float] | None,
        Option(metavar="P", help="Also give the time by which this fraction fails. Repeatable."),
    ] = None,
    as_published: Annotated[
        bool, Option("--as-published", help="AMLE, LSE and RK as the papers print them.")
    ] = False,
    save: Annotated[str | None, Option(metavar="FILE", help="Save the fit as netCDF.")] = None,
    report: Annotated[str | None, Option(metavar="FILE.html", help="Write a report.")] = None,
    as_json: options.Json = False,
    reading: dict[str, Any],
) -> None:
    """Fit a life test: the posterior next to MLE, AMLE, LSE and RK."""
    with terminal.reporting() as cautions:
        source = guarded_source(file, {"--save": (save, SAVED_FIT), "--report": (report, REPORT)})
        load_sampler()
        chosen = options.family_of(family, options.form_for(form, prior))
        stated = modelling.Modelling(
            scale, shape, by, fix, limited_failure, threshold, formula, mixture
        )
        data = bc.read(source, **stated.reading(reading))
        stated.require_covariates_used(reading, data)
        use = modelling.conditions_of(given, "--given", data)
        chosen = stated.model(chosen, data)
        if not (quantile or reliability_at) and (
            by or use or "mode" in reading or "|" in (scale or "")
        ):
            quantile = [0.1, 0.5]
        from bayescens.classical.comparison import require_options_used
        from bayescens.model.binding import as_model
        from bayescens.report.findings import as_requirements, findings
        from bayescens.results.tails import Tails

        lives = options.assignments(require, "--require", "B10=5000")
        required = {name: life for name, (life,) in lives.items()}
        as_requirements(required)
        Tails.of(level, side)
        if as_published:
            require_options_used(as_model(chosen, data), as_published)
        result = bc.fit(
            data, chosen, options.priors_of(prior), random_seed=seed, progressbar=not as_json
        )
        found = findings(
            result,
            level,
            interval,
            reliability_at or (),
            quantile or (),
            as_published,
            use,
            side,
            required,
        )
        cautions.notes += found["warnings"]
        if save:
            bc.save(result, save)
        if report:
            bc.write_report(
                result,
                report,
                level=level,
                side=side,
                require=required,
                given=use,
                quantiles=quantile or (),
                reliability_at=reliability_at or (),
            )
        cautions.show()
        if as_json:
            terminal.show_json(found | {"warnings": cautions.all()})
        else:
            _show(found)


def _show(found: dict[str, Any]) -> None:
    from bayescens.report.findings import (
        TEST_QUESTIONS,
        interval_cells,
        interval_rows,
        number,
        verdicts,
    )

    methods, percent = found["methods"], f"{100 * found['level']:g}%"
    terminal.show_data(found)
    terminal.say(f"Family  {found['family']}")
    terminal.say(f"Seed    {found['seed']}")
    bounds = "intervals" if found["side"] == "both" else f"{found['side']} bounds"
    for method, name in (("bayes", "Posterior"), ("mle", "Maximum likelihood")):
        for line in verdicts(found, method):
            terminal.say(f"{name}. {line}", "bold")
    priors = [(name, p["description"], p["note"] or "given") for name, p in found["priors"].items()]
    terminal.show_table("Priors", ["", "prior", ""], priors, text=(0, 1, 2))

    bayes, checks = methods["bayes"], methods["bayes"]["diagnostics"]
    rows = []
    for label, row in interval_rows(found, "bayes"):
        health = ["", ""]
        if label in bayes["params"]:
            health = [f"{checks['r_hat'][label]:.3f}", f"{checks['ess_bulk'][label]:.0f}"]
        rows.append([label, *interval_cells(row), *health])
    title = f"Posterior, with {percent} {bounds} ({bayes['interval_method']})"
    title += f"; {checks['divergences']} divergences"
    terminal.show_table(title, ["", "median", "lower", "upper", "R-hat", "ESS"], rows)
    if "intervals" in methods["mle"]:
        terminal.show_table(
            f"Maximum likelihood, with {percent} {bounds} ({methods['mle']['interval_method']})",
            ["", "estimate", "lower", "upper"],
            [[label, *interval_cells(row)] for label, row in interval_rows(found, "mle")],
        )
    for name, effects in bayes.get("group_effects", {}).items():
        terminal.show_table(
            f"Effects of {name}, with {percent} intervals",
            ["", "median", "lower", "upper"],
            [[label, *interval_cells(row)] for label, row in effects.items()],
        )
    if tests := found.get("likelihood_ratio_tests"):
        cells = [
            [
                row["model"],
                row["parameters"],
                *(number(row[key]) for key in ("loglik", "df", "p_value")),
                TEST_QUESTIONS[row["model"]] if row["status"] == "converged" else row["status"],
            ]
            for row in tests
        ]
        header = ["", "parameters", "loglik", "df", "p", "a small p says yes"]
        terminal.show_table("Each model against the one above", header, cells, text=(0, 5))
    header = ["", *found["priors"], "loglik", "status"]
    rows = [
        [name, *map(number, m["params"].values()), number(m["loglik"]), m["status"]]
        for name, m in methods.items()
    ]
    terminal.show_table("Comparison", header, rows, text=(0, len(header) - 1))
