"""``bayescens forecast``."""

from contextlib import suppress
from typing import Annotated, Any

from typer import Option

import bayescens as bc
from bayescens.cli import modelling, options, terminal
from bayescens.cli.loading import load_sampler
from bayescens.cli.outputs import guarded_source, require_figure, save_figure
from bayescens.support.errors import DataError
from bayescens.support.file_kinds import FORECAST_TABLE, PICTURE
from bayescens.support.files import write_text

_MOST_UNIT_PERIODS = 60
_USUAL_PERIODS = 12
_HEADERS = {"cost_lower": "cost, lower", "cost_upper": "cost, upper"}


@options.with_reading
def forecast(
    file: options.File,
    *,
    horizon: Annotated[float, Option(metavar="T", help="How far ahead, in the data's unit.")],
    warranty: Annotated[
        float | None, Option(metavar="T", help="Count only the failures up to this age.")
    ] = None,
    past_warranty: Annotated[
        int | None,
        Option(metavar="N", help="The warranty that the returns had, if not --warranty."),
    ] = None,
    period: Annotated[
        float | None,
        Option(metavar="T", help="The length of a period: 1, or a twelfth of a horizon above 60."),
    ] = None,
    ship: Annotated[
        list[str] | None,
        Option(metavar="T=N", help="N units will enter service T from now. Repeatable."),
    ] = None,
    cost: Annotated[float | None, Option(metavar="COST", help="That of each claim.")] = None,
    side: options.Side = "both",
    level: options.Level = 0.95,
    backtest: Annotated[
        int | None, Option(metavar="N", help="Also hold out the last N periods, and forecast them.")
    ] = None,
    family: Annotated[str, Option(metavar="NAME", help=f"{options.FAMILY_NAMES}.")] = "weibull",
    fix: options.Fix = None,
    scale: modelling.Scale = None,
    by: modelling.By = None,
    given: modelling.Given = None,
    limited_failure: modelling.LimitedFailure = False,
    mixture: modelling.Mixture = None,
    prior: options.Prior = None,
    seed: options.Seed = None,
    plot: Annotated[
        str | None, Option(metavar="FILE.png", help="Draw the past running into the forecast.")
    ] = None,
    out: Annotated[
        str | None, Option(metavar="FILE.csv", help="Write the table for a spreadsheet.")
    ] = None,
    as_json: options.Json = False,
    reading: dict[str, Any],
) -> None:
    """Forecast the failures, or the warranty claims, of each period."""
    from bayescens.data.life_data import about

    with terminal.reporting() as cautions:
        require_figure(plot)
        if out is not None and not out.lower().endswith(".csv"):
            raise DataError(f"--out is {out!r}, but it must end in .csv, which spreadsheets open.")
        outputs = {"--plot": (plot, PICTURE), "--out": (out, FORECAST_TABLE)}
        source = guarded_source(file, outputs, is_read_again=True)
        load_sampler()
        stated = modelling.Modelling(scale, None, by, fix, limited_failure, mixture=mixture)
        data = _read(source, stated.reading(reading), warranty, past_warranty)
        stated.require_covariates_used(reading, data)
        model = stated.model(options.family_of(family, options.form_for("scale", prior)), data)
        priors = options.priors_of(prior)
        fit = bc.fit(data, model, priors, random_seed=seed, progressbar=not as_json)
        use = modelling.conditions_of(given, "--given", data)
        units = fit.given(use) if use else fit
        if period is None:
            period = 1.0 if horizon <= _MOST_UNIT_PERIODS else horizon / _USUAL_PERIODS
        terms: dict[str, Any] = {"warranty": warranty, "shipments": _shipments(ship), "side": side}
        table = units.forecast(horizon, level, per_period=period, cost=cost, **terms)
        total = units.forecast(horizon, level, cost=cost, **terms)
        found = about(data) | {
            "family": fit._title,
            "unit_of_time": data.unit_of_time,
            "seed": fit.random_seed,
            "level": level,
            "side": side,
            "warranty": warranty,
            "periods": table.reset_index().to_dict("records"),
            "total": total.reset_index().to_dict("records")[0],
        }
        if backtest is not None:
            tried = bc.backtest(
                data,
                model,
                backtest,
                period=period,
                warranty=warranty,
                level=level,
                priors=priors,
                random_seed=fit.random_seed,
            )
            found["backtest"] = tried.reset_index().to_dict("records")
        if plot:
            options_of_plot = {"period": period, "level": level, **terms}
            save_figure(plot, lambda ax: bc.plots.forecast(units, horizon, ax, **options_of_plot))
        if out:
            rows = [
                table.to_csv(lineterminator="\n"),
                total.set_axis(["total"]).to_csv(header=False, lineterminator="\n"),
            ]
            write_text(out, "".join(rows), FORECAST_TABLE)
        cautions.show()
        if as_json:
            terminal.show_json(found | {"warnings": cautions.all()})
        else:
            _show(found)


def _read(source: Any, reading: dict[str, Any], warranty: float | None, past: int | None) -> Any:
    """Here a table that looks like a warranty table is one, and may outlast today's warranty."""

    def read(**more: Any) -> Any:
        if hasattr(source, "seek"):
            source.seek(0)
        return bc.read(source, **reading | more)

    if past is not None:
        return read(warranty=past)
    if "as_of" not in reading and reading.get("layout") != "nevada":
        try:
            return read()
        except DataError as error:
            if "layout" in reading or "looks like a warranty table" not in str(error):
                raise
        reading = reading | {"layout": "nevada"}
    # With --unit, --warranty is not in a table's own periods.
    is_in_its_unit = "as_of" in reading or "unit" not in reading
    if warranty is not None and warranty >= 1 and warranty.is_integer() and is_in_its_unit:
        with suppress(DataError):
            return read(warranty=int(warranty))
    try:
        return read()
    except DataError as error:
        raise DataError(str(error).replace("(--warranty", "(--past-warranty")) from None


def _shipments(texts: list[str] | None) -> dict[float, float] | None:
    found = options.assignments(texts, "--ship", "0=1500")
    try:
        return {float(time): units for time, (units,) in found.items()} or None
    except ValueError:
        raise DataError(f"--ship has {list(found)}, but it must look like 0=1500.") from None


def _show(found: dict[str, Any]) -> None:
    terminal.show_data(found)
    terminal.say(f"Family  {found['family']}")
    terminal.say(f"Seed    {found['seed']}")
    what = "Failures" if found["warranty"] is None else f"Claims up to age {found['warranty']:g}"
    bounds = "intervals" if found["side"] == "both" else f"{found['side']} bounds"
    title = f"{what} in each period, with {100 * found['level']:g}% {bounds}"
    rows = [*found["periods"], found["total"] | {"horizon": "total"}]
    _show_rows(title, rows, found["unit_of_time"])
    if "backtest" in found:
        title = "The last periods, as they would have been forecast"
        _show_rows(title, found["backtest"], found["unit_of_time"])


def _show_rows(title: str, rows: list[dict[str, Any]], unit: str | None) -> None:
    def text(name: str, value: Any) -> str:
        if isinstance(value, str | bool):
            return {True: "yes", False: "NO"}.get(value, value)  # type: ignore[arg-type]
        if name in ("estimate", "cost"):
            return f"{value:,.1f}" if value >= 1 or not value else f"{value:.2g}"
        return f"{value:.6g}" if name == "horizon" else f"{value:,.12g}"

    header = [
        f"up to ({unit})" if unit else "up to",
        *(_HEADERS.get(x, x) for x in list(rows[0])[1:]),
    ]
    terminal.show_table(title, header, [[text(*cell) for cell in row.items()] for row in rows])
