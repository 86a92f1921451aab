"""What the options of ``bayescens plan`` say the lives are like."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import bayescens as bc
from bayescens.cli import options
from bayescens.cli.modelling import Modelling
from bayescens.cli.outputs import guarded_source
from bayescens.support.errors import DataError


@dataclass(frozen=True)
class Lives:
    """The options as they were given."""

    family: str | None
    form: str
    modelling: Modelling
    truth: list[str] | None
    prior: list[str] | None
    pilot: str | None
    seed: int

    @cached_property
    def model(self) -> Any:
        """The family or the model that the options name."""
        form = options.form_for(self.form, self.prior)
        return self.modelling.model(options.family_of(self.family, form))

    def demonstrated(self, is_at_the_required_age: bool) -> Any:
        """Give the family by which a demonstration goes from one age to another."""
        if self.family is None and self._has_saved_pilot:
            fit = self._saved_pilot
            return self.modelling.model(_plain_family(fit)) if self.modelling.fix else fit.family
        is_stated = (self.family, self.form, self.modelling) != (None, "scale", Modelling())
        if is_at_the_required_age and not is_stated:
            return bc.Weibull()  # any law gives this same test
        return self.model

    def belief(self) -> Any:
        """Give the truth to plan by. A saved pilot brings its own model, which nothing changes."""
        self._require_one_way()
        if not self._has_saved_pilot:
            return self._under(self.model)
        fit = self._saved_pilot
        saved = _plain_family(fit)
        named = (
            type(saved) if self.family is None else type(options.family_of(self.family, "scale"))
        )
        is_other = named is not type(saved) or self.form not in ("scale", saved.form)
        if is_other or (
            self.modelling != Modelling() and repr(self.modelling.model(saved)) != repr(fit.family)
        ):
            raise DataError(
                f"{self.pilot} is a saved fit of {fit.family!r}, and the plan is for that. Leave "
                "out --family, --form, --fix and --scale, or fit the pilot again."
            )
        return fit

    def for_a_demonstration(self) -> Any:
        """Give what its chance of passing is to be judged under, if anything."""
        if self.prior and not self.pilot:
            raise DataError(
                "For the chance of passing give --truth or --pilot. --prior is the pilot's."
            )
        if not (self.truth or self.pilot):
            return None
        self._require_one_way()
        if self._has_saved_pilot:
            return self._saved_pilot
        model = self.model
        if set(options.numbers_of(self.truth, "--truth")) - set(model.parameters):
            model = getattr(model, "_whole", model)  # the truth may differ from the assumed shape
        return self._under(model)

    def _require_one_way(self) -> None:
        if bool(self.truth) == bool(self.pilot or self.prior):
            raise DataError(
                "Say what the lives are like in one way: --truth shape=2 --truth scale=100, or "
                "--pilot FILE, or --prior for every parameter."
            )

    @cached_property
    def _has_saved_pilot(self) -> bool:
        from bayescens.storage.fits import is_saved_fit

        return self.pilot is not None and is_saved_fit(self.pilot)

    @cached_property
    def _saved_pilot(self) -> Any:
        if self.prior:
            raise DataError(
                f"{self.pilot} is a saved fit, which has its own priors. Leave out --prior."
            )
        return bc.load(guarded_source(str(self.pilot)))

    def _under(self, model: Any) -> Any:
        if self.truth:
            return model.at(**options.numbers_of(self.truth, "--truth"))
        priors = options.priors_of(self.prior)
        if self.pilot is None:
            return model, priors
        try:
            data = bc.read(guarded_source(self.pilot), **self.modelling.reading({}))
        except DataError as error:
            raise DataError(
                f"{error} Options for reading go to bayescens fit: fit the pilot there with "
                "--save, and give the saved fit to --pilot."
            ) from None
        return bc.fit(data, model, priors, random_seed=self.seed, progressbar=False)


def _plain_family(fit: Any) -> Any:
    return _innermost(fit._model.transform.stated_family._whole_and_known()[0])


def _innermost(family: Any) -> Any:
    while family._inner_families:
        family = next(iter(family._inner_families.values()))
    return family


def family_options(belief: Any) -> str:
    """Give the options with which ``bayescens fit`` takes the family that was planned for."""
    from bayescens.families.catalog import FAMILIES
    from bayescens.model.binding import as_model

    stated = belief[0] if isinstance(belief, tuple) else belief.family
    names = belief[1] if isinstance(belief, tuple) else ()
    whole, known = as_model(stated, names=names).transform.stated_family._whole_and_known()
    family = _innermost(whole)
    words = [f"--family {name}" for name, kind in FAMILIES.items() if kind is type(family)]
    if family.form != type(family)().form:
        words.append(f"--form {family.form}")
    words += [f"--fix {name}={x:.15g}" for name, x in known.items() if name in family.parameters]
    return " ".join(words)
