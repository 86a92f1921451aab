"""``bayescens read``."""

from dataclasses import asdict
from typing import Annotated, Any

from typer import Option

import bayescens as bc
from bayescens.cli import options, terminal
from bayescens.cli.outputs import guarded_source, require_figure, save_figure
from bayescens.support.errors import DataError
from bayescens.support.file_kinds import PICTURE

_MOST_LEVELS = 12
_MOST_ROWS = 1000


@options.with_reading
def read(
    file: options.File,
    *,
    most_rows: Annotated[
        int, Option(metavar="N", min=0, help="The rows to show. --json has them all.")
    ] = _MOST_ROWS,
    plot: Annotated[
        str | None, Option(metavar="FILE.png", help="Draw the points on Weibull paper.")
    ] = None,
    as_json: options.Json = False,
    reading: dict[str, Any],
) -> None:
    """Show how a file is understood, row by row, without fitting."""
    import numpy as np

    from bayescens.data.calendar import running
    from bayescens.data.covariates import Steps
    from bayescens.data.life_data import about
    from bayescens.data.wording import causes_in, covariates_in, in_words
    from bayescens.reading.reader import understood

    with terminal.reporting() as cautions:
        require_figure(plot)
        if as_json and most_rows != _MOST_ROWS:
            raise DataError(
                f"--most-rows is {most_rows}, but --json has all the rows. Leave out one of them."
            )
        found = understood(guarded_source(file, {"--plot": (plot, PICTURE)}), **reading)
        data = found.data
        if plot:
            save_figure(plot, lambda ax: bc.plots.probability(data, ax))
        frame = data.to_frame()
        frame = frame.drop(columns=list(data._conditions.columns))
        frame.insert(0, "row", np.array([int(line) or None for line in found.lines], object))
        frame["in_service"] = is_running = data.in_service
        if data._conditions:
            frame["covariates"] = [
                {name: asdict(x) if isinstance(x, Steps) else x for name, x in row.items()}
                for row in data.covariates.to_dict("records")
            ]
        covariates = covariates_in(data)
        causes = causes_in(data)
        in_service = sum(int(fleet.units.sum()) for fleet in running(data))
        cautions.show()
        if as_json:
            details = {
                "layout": found.layout,
                "columns": [{"name": name, "use": use} for name, use in found.columns],
                "covariates": covariates,
                "causes": causes,
                "n_in_service": in_service,
                "rows": frame.to_dict("records"),
                "warnings": cautions.all(),
            }
            terminal.show_json(about(data) | details)
            return
        terminal.show_data(about(data))
        terminal.say(f"Layout  {found.layout}")
        terminal.say(f"Running {in_service} units, which a forecast counts")
        terminal.show_table("Columns", ["column", "use"], found.columns, text=(0, 1))
        if covariates:
            cells = [[x["name"], x["kind"], x["unit"] or "", _levels(x)] for x in covariates]
            header = ["covariate", "read as", "unit", "values (units at each)"]
            terminal.show_table("Covariates", header, cells, text=(0, 1, 2, 3))
        if causes:
            cells = [[x["cause"] or "(not known)", x["failures"]] for x in causes]
            terminal.show_table("Causes", ["cause", "failures"], cells, text=(0,))
        has_left = (np.isinf(data.upper) & ~is_running).tolist()
        rows = [
            [
                int(found.lines[j]) or "scheme",
                data.count[j],
                in_words(data, j) + "; left service then" * has_left[j],
            ]
            for j in range(min(most_rows, len(frame)))
        ]
        terminal.show_table("Rows", ["row", "units", "meaning"], rows, text=(2,))
        if len(frame) > most_rows:
            terminal.say(f"... and {len(frame) - most_rows:,} more. --most-rows shows them.")


def _levels(covariate: dict[str, Any]) -> str:
    from bayescens.data.covariates import label

    levels = [f"{label(x['value'])} ({x['units']})" for x in covariate["levels"]]
    if len(levels) > _MOST_LEVELS:
        left_out = len(levels) - _MOST_LEVELS
        levels[_MOST_LEVELS - 1 : -1] = [f"... {left_out:,} more ..."]
    return ", ".join(levels)
