"""The schemes, by the names under which files store them."""

from bayescens.schemes.adaptive import AdaptiveProgressive
from bayescens.schemes.base import Scheme
from bayescens.schemes.classical import Complete, TypeI, TypeII
from bayescens.schemes.first_failure import FirstFailure, ProgressiveFirstFailure
from bayescens.schemes.hybrid import Hybrid
from bayescens.schemes.progressive import GeneralProgressive, Progressive
from bayescens.schemes.progressive_hybrid import GeneralizedProgressiveHybrid, ProgressiveHybrid
from bayescens.schemes.progressive_type_i import ProgressiveInterval, ProgressiveTypeI
from bayescens.schemes.records import Records

SCHEMES: dict[str, type[Scheme]] = {
    scheme.__name__: scheme
    for scheme in (
        Complete,
        TypeI,
        TypeII,
        Progressive,
        FirstFailure,
        ProgressiveFirstFailure,
        GeneralProgressive,
        ProgressiveHybrid,
        GeneralizedProgressiveHybrid,
        Hybrid,
        AdaptiveProgressive,
        ProgressiveTypeI,
        ProgressiveInterval,
        Records,
    )
}
