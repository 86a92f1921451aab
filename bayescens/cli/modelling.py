"""The options that wrap a family in a model, and say where its answers are wanted."""

from dataclasses import dataclass
from typing import Annotated, Any

from typer import Option

import bayescens as bc
from bayescens.cli.options import numbers_of
from bayescens.data.errors import DataError

Scale = Annotated[
    str | None,
    Option(
        metavar="FORMULA", help="How the log scale depends on columns: \"arrhenius(temp, 'C')\"."
    ),
]
Shape = Annotated[str | None, Option(metavar="FORMULA", help="The same for the log shape.")]
By = Annotated[str | None, Option(metavar="COLUMN", help="Compare the groups in this column.")]
LimitedFailure = Annotated[bool, Option("--limited-failure", help="Only a fraction can ever fail.")]
Threshold = Annotated[bool, Option("--threshold", help="Nothing fails before some age.")]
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

    def reading(self, given: dict[str, Any]) -> dict[str, Any]:
        """Add the columns that the formulas name to the options of `bc.read`."""
        from bayescens.model.formula import Formula

        formulas = [Formula(text) for text in (self.scale, self.shape) if text is not None]
        names = [name for formula in formulas for name in formula.covariates]
        names += [self.by] if self.by else []
        return given | {"covariates": list(dict.fromkeys([*names, *given.get("covariates", ())]))}

    def model(self, family: Any, data: Any = None) -> Any:
        """Wrap a family."""
        terms = [] if self.scale is None else [self.scale]
        if self.by:
            name = self.by if self.by.isidentifier() else f"`{self.by}`"
            is_text = data.conditions.columns[self.by].dtype == object
            terms.append(name if is_text else f"C({name})")
        formulas = {
            family.form: " + ".join(terms) if terms else None,
            "shape": self.shape,
        }
        model = bc.Regression(family, **formulas) if terms or self.shape is not None else family
        if self.threshold:
            model = bc.Threshold(model)
        if self.limited_failure:
            model = bc.LimitedFailure(model)
        if data is not None and data.causes is not None:
            model = bc.Modes(model)
        return model.fix(**numbers_of(self.fix, "--fix")) if self.fix else model


def conditions_of(texts: list[str] | None, option: str) -> dict[str, Any]:
    """Parse options such as temp=55 or design=Old."""
    found: dict[str, Any] = {}
    for text in texts or []:
        name, sign, value = (part.strip() for part in text.partition("="))
        if not (name and sign and value) or name in found:
            raise DataError(
                f"{option} is {text!r}. Give each covariate once, as in {option} temp=55."
            )
        try:
            found[name] = float(value)
        except ValueError:
            found[name] = value
    return found
