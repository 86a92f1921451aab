"""Which of our priors suits which parameter."""

from bayescens.bayes.priors.base import CompiledPrior
from bayescens.bayes.priors.beta import Beta
from bayescens.bayes.priors.gamma import Gamma
from bayescens.bayes.priors.normal import Normal
from bayescens.families.parameter import Support

KINDS: dict[Support, type[CompiledPrior]] = {kind.support: kind for kind in (Gamma, Beta, Normal)}
