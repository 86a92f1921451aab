"""`Method`: an estimator in a study, with its options."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, TypedDict, Unpack

from bayescens.bayes.approximations.catalog import APPROXIMATIONS, checked_loss
from bayescens.bayes.losses import Loss
from bayescens.bayes.priors.given import Priors
from bayescens.bayes.uncertainty import POSTERIOR_INTERVALS
from bayescens.classical.estimators.mle import SOLVERS
from bayescens.classical.estimators.with_options import METHODS, Estimator
from bayescens.classical.intervals.catalog import FOR_ANY_ESTIMATOR, INTERVAL_METHODS
from bayescens.families.distribution import Distribution
from bayescens.support.arguments import as_choice, as_positive, as_runs, shown
from bayescens.support.errors import DataError
from bayescens.support.public_calls import public

_BAYES_OPTIONS = {
    "bayes": ("priors", "loss", "intervals"),
    "nuts": ("priors", "loss", "intervals", "draws", "chains", "tune"),
    **dict.fromkeys(APPROXIMATIONS, ("priors", "loss")),
    "importance": ("priors", "loss", "intervals", "draws"),
}
OWN = "own"
"""The name of any method that is a function of the user's."""


class MethodOptions(TypedDict, total=False):
    """The options of `Method`, for editors and type checkers.

    They are not named arguments, since their order makes the default label, and an option that is
    None differs from one that is left out.
    """

    intervals: str | None
    as_published: bool
    solver: str
    steps: int
    step: float
    start: Mapping[str, float] | str
    priors: Priors | str | None
    loss: Loss
    draws: int
    chains: int
    tune: int


@public
class Method:
    """A method with options, for `run_study`.

    Parameters
    ----------
    name : str or function
        A method of `estimate` or of `approximate`; "bayes", which integrates the posterior by
        quadrature; or "nuts", which samples it. Or an estimator of your own, where
        ``function(data, model)`` gives a dict of the parameters. Its errors count as failures.
    label : str, optional
        Its name in the tables. By default it is `name` with the options, in the order given.
    **options
        For the methods of `estimate`:

        - ``intervals``: the interval method, or None for none. "mle" takes any, and by default
          the study's. The others take "auto", "bootstrap", "percentile" or "exact", and
          by default have none.
        - ``as_published``, ``solver``, ``steps``, ``step`` and ``start``, as in `estimate`. For RK
          as published, ``start`` may also be "truth" or "mle".

        For the Bayesian methods:

        - ``priors``: a dict, in place of the study's. Those of `approximate` also take "jeffreys".
        - ``intervals``: "eti", with equal tails (the default), or "hdi", the HPD interval. It is
          for "bayes", "nuts" and "importance".
        - ``loss``: "squared", "absolute", a `Linex` or a `GeneralEntropy`. By default it is
          "squared", but "bayes" and "nuts" take the median unless every prior is stated.
        - ``draws``, ``chains`` and ``tune``, for "nuts", as in `fit`. "importance" takes ``draws``.

    Attributes
    ----------
    label : str
        Its name in the tables.

    Raises
    ------
    DataError
        If the method is unknown, or does not take an option or its value.

    Examples
    --------
    >>> bc.Method("rk", as_published=True, start="truth").label
    "rk(as_published=True, start='truth')"
    """

    def __init__(
        self,
        name: str | Callable[..., Any],
        label: str | None = None,
        **options: Unpack[MethodOptions],
    ) -> None:
        self._function = name if callable(name) else None
        if callable(name):
            if options:
                raise DataError(
                    f"An estimator of your own takes no options, but got {', '.join(options)}. "
                    "Bind them to it with functools.partial."
                )
            self.name = OWN
            self.options: dict[str, Any] = {}
            self._has_default_label = False
            self.label = str(getattr(name, "__name__", OWN) if label is None else label)
            return
        self.name = as_choice(name, (*METHODS, *_BAYES_OPTIONS), "method")
        self.options = dict(options)
        listed = ", ".join(f"{key}={value!r}" for key, value in options.items())
        usual = f"{name}({listed})" if options else name
        self.label = usual if label is None else str(label)
        self._has_default_label = self.label == usual
        for key, value in options.items():
            if name in _BAYES_OPTIONS:
                as_choice(key, _BAYES_OPTIONS[name], f"option for {name}:")
            if key in ("steps", "draws", "chains", "tune"):
                as_runs(value, key)
        if name in _BAYES_OPTIONS:
            checked_loss(name, options.get("loss", "squared"))
            as_choice(options.get("intervals", "eti"), POSTERIOR_INTERVALS, "interval method")
            return
        as_positive(options.get("step", 1), "step")
        as_choice(options.get("solver", "em"), SOLVERS, "solver")
        if not isinstance(options.get("start", {}), Mapping):
            as_choice(options["start"], ("truth", "mle"), "start (or give a dict):")
        if options.get("intervals") is not None:
            valid = INTERVAL_METHODS if name == "mle" else FOR_ANY_ESTIMATOR
            as_choice(options["intervals"], valid, f"interval method for {name}:")
        self._estimator(None).require_every_option_used()

    @property
    def _is_classical(self) -> bool:
        """Whether it needs no prior."""
        return self.name in METHODS

    @property
    def _is_bayesian(self) -> bool:
        """Whether it is one of ours that needs priors."""
        return self.name in _BAYES_OPTIONS

    def _estimator(self, truth: Distribution | None) -> Estimator:
        """Give the classical estimator, started at the truth if that was asked for."""
        options = {k: v for k, v in self.options.items() if k not in ("intervals", "as_published")}
        if isinstance(start := options.get("start"), str):
            options["start"] = truth.params if truth and start == "truth" else None
        return Estimator(self.name, self.options.get("as_published", False), options)

    def __repr__(self) -> str:
        return f"Method({self.label})"


def as_methods(methods: Any) -> list[Method]:
    """Accept names, `Method`s and dicts of arguments, alone, in a list, or in a dict by label."""
    if isinstance(methods, str | Method) or callable(methods):
        methods = [methods]
    if not isinstance(methods, Mapping | list | tuple) or not methods:
        raise DataError(
            f'methods is {shown(methods)}, but it must be a list, such as ["mle", "lse"].'
        )
    pairs = methods.items() if isinstance(methods, Mapping) else [(None, m) for m in methods]
    chosen = []
    for label, method in pairs:
        if isinstance(method, Method):
            method = {
                "method": method._function or method.name,
                "label": method.label,
                **method.options,
            }
        options = dict(method) if isinstance(method, Mapping) else {"method": method}
        own_label = options.pop("label", None)
        chosen.append(
            Method(options.pop("method", None), own_label if label is None else label, **options)
        )
    labels = [method.label for method in chosen]
    if repeated := [label for label in labels if labels.count(label) > 1]:
        raise DataError(f"Two methods have the label {repeated[0]!r}. Give each its own.")
    return chosen
