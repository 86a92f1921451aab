"""The options that wrap a family in a model, and say where its answers are wanted."""

import shlex
from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated, Any

from typer import Option

import bayescens as bc
from bayescens.cli.options import numbers_of
from bayescens.support.errors import DataError

Scale = Annotated[
    str | None,
    Option(
        metavar="FORMULA", help="How the log scale depends on columns: \"arrhenius(temp, 'C')\"."
    ),
]
Shape = Annotated[str | None, Option(metavar="FORMULA", help="The same for the log shape.")]
Formulas = Annotated[
    list[str] | None,
    Option(
        metavar="NAME=FORMULA",
        help="The same for any parameter, as in fraction=design. Repeatable.",
    ),
]
By = Annotated[str | None, Option(metavar="COLUMN", help="Compare the groups in this column.")]
LimitedFailure = Annotated[bool, Option("--limited-failure", help="Only a fraction can ever fail.")]
Threshold = Annotated[bool, Option("--threshold", help="Nothing fails before some age.")]
Mixture = Annotated[
    int | None, Option(metavar="N", help="The units are of 2 or 3 kinds, each with its own law.")
]
Given = Annotated[
    list[str] | None,
    Option(metavar="NAME=VALUE", help="A covariate's value in use, as in temp=55. Repeatable."),
]


@dataclass(frozen=True)
class Modelling:
    """What was asked for beyond a plain family."""

    scale: str | None = None
    shape: str | None = None
    by: str | None = None
    fix: list[str] | None = None
    limited_failure: bool = False
    threshold: bool = False
    formulas: list[str] | None = None
    mixture: int | None = None

    def _texts(self, form: str = "scale") -> dict[str, str]:
        """Give each parameter's formula."""
        stated = {form: self.scale, "shape": self.shape}
        texts = {name: text for name, text in stated.items() if text is not None}
        for entry in self.formulas or []:
            name, sign, text = (part.strip() for part in entry.partition("="))
            if not (name and sign) or name in texts:
                raise DataError(
                    f"--formula is {entry!r}. Give each parameter one formula, as in "
                    "--formula fraction=design."
                )
            texts[name] = text
        return texts

    def _columns(self) -> list[str]:
        """Give those that the formulas name."""
        from bayescens.model.formulas.formula import Formula

        formulas = [Formula(text) for text in self._texts().values()]
        names = [name for formula in formulas for name in formula.covariates]
        return [*names, self.by] if self.by else names

    def reading(self, given: dict[str, Any]) -> dict[str, Any]:
        """Add the formulas' columns to the options of `bc.read`, after those that have an order."""
        names = dict.fromkeys([*given.get("covariates", ()), *self._columns()])
        return given | {"covariates": list(names)}

    def require_covariates_used(self, given: dict[str, Any], data: Any) -> None:
        """Refuse --covariates where no formula uses them, since their levels would be pooled."""
        used = self._columns()
        if set(given.get("covariates", ())) <= set(used):
            return
        for name, column in data._conditions.columns.items():
            # A header such as "85 °C / 12 V" needs a name for a stress that never changes, too.
            if name not in used and not (used and len(set(column.tolist())) == 1):
                by = shlex.join(["--by", name])
                scale = shlex.join(["--scale", name if name.isidentifier() else f"`{name}`"])
                use = f"Give {by} to compare its groups, or a formula such as {scale}"
                raise DataError(
                    f"--covariates names {name!r}, but no formula uses it, so its levels would be "
                    f"pooled. {'Add it to a formula' if used else use}. To pool a column on "
                    f"purpose, give {shlex.join(['--ignore', name])} in place of --covariates."
                )

    def model(self, family: Any, data: Any = None) -> Any:
        """Wrap a family."""
        texts = self._texts(family.form)
        if self.by:
            term = _factor(self.by, data._conditions.columns[self.by])
            texts[family.form] = " + ".join(filter(None, [texts.get(family.form), term]))
        own = {name: texts.pop(name) for name in (family.form, "shape") if name in texts}
        model = bc.Regression(family, **own) if own else family
        if self.mixture is not None:
            model = bc.Mixture(model, self.mixture)
        if self.threshold:
            model = bc.Threshold(model)
        if self.limited_failure:
            model = bc.LimitedFailure(model)
        elif "fraction" in texts:
            raise DataError("A formula for the fraction needs --limited-failure too.")
        if data is not None and data._causes is not None:
            model = bc.Modes(model)
        model = bc.Regression(model, **texts) if texts else model
        return model.fix(**numbers_of(self.fix, "--fix")) if self.fix else model


def _factor(name: str, values: Any) -> str:
    quoted = name if name.isidentifier() else f"`{name}`"
    return quoted if values.dtype == object else f"C({quoted})"


def conditions_of(texts: list[str] | None, option: str, data: Any = None) -> dict[str, Any]:
    """Parse options such as temp=55 or design=Old. Where `data` have text, 1.10 is text."""
    columns = {} if data is None else data._conditions.columns
    found: dict[str, Any] = {}
    for text in texts or []:
        name, sign, value = (part.strip() for part in text.partition("="))
        if not (name and sign and value) or name in found:
            raise DataError(
                f"{option} is {text!r}. Give each covariate once, as in {option} temp=55."
            )
        found[name] = value
        if name not in columns or not isinstance(columns[name][0], str):
            with suppress(ValueError):
                found[name] = float(value.replace("\u2212", "-"))
    return found
