"""Which of our priors suits which parameter."""

from bayescens.bayes.priors.base import CompiledPrior, Prior
from bayescens.bayes.priors.beta import Beta
from bayescens.bayes.priors.cut_off import CutOff
from bayescens.bayes.priors.gamma import Gamma
from bayescens.bayes.priors.normal import Normal
from bayescens.families.parameter import Support

KINDS: dict[Support, type[CompiledPrior]] = {kind._support: kind for kind in (Gamma, Beta, Normal)}


def kinds_for(support: Support) -> list[type[CompiledPrior]]:
    """Give a usual support's own kind. Any other takes each kind that covers it, widest first."""
    if support in KINDS:
        return [KINDS[support]]
    kinds = (Normal, Gamma, Beta)
    return [x for x in kinds if x._support.low <= support.low and support.high <= x._support.high]


def within(support: Support, prior: Prior) -> Prior:
    """Give a prior as that of a parameter with this support."""
    is_wider = isinstance(prior, CompiledPrior) and support not in KINDS
    return CutOff(prior, support) if is_wider else prior  # type: ignore[arg-type]
