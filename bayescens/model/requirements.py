"""What some methods need of a model, and the refusal where it is missing."""

from bayescens.model.model import Model
from bayescens.model.paper import Paper
from bayescens.support.errors import EstimationError

_OTHERWISE = "Use the MLE by Newton's method, or bc.fit."


def require_no_covariates(model: Model, what: str) -> None:
    """Say that `what` needs all units to have one law, if they do not."""
    if model.covariates:
        raise EstimationError(
            f"{what} needs all units to have one law, and so does not apply to a regression. "
            + _OTHERWISE
        )


def require_one_law(model: Model, what: str) -> None:
    """Say that `what` needs one law and one cause of failure, if there are more."""
    require_no_covariates(model, what)
    if len(model.family._modes) > 1:
        require_plain(model, what)


def require_plain(model: Model, what: str) -> None:
    """Say that `what` needs one law from a plain family, if this is anything more."""
    require_no_covariates(model, what)
    if model.search_plan.inner:
        raise EstimationError(
            f"{what} needs a plain family, and so does not apply to {model!r}. {_OTHERWISE}"
        )


def require_paper(model: Model, what: str) -> Paper:
    """Give the paper, or say that `what` needs one."""
    if model.paper is None:
        require_plain(model, what)
        raise EstimationError(
            f"{what} needs a family that is location-scale in log time, which {model!r} is not "
            'known to be. Use method="mle".'
        )
    return model.paper
