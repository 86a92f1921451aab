from . import datasets, plots
from .bayes.approximations.approximating import approximate
from .bayes.approximations.hyperprior import Hyperprior
from .bayes.comparison.averaging import average
from .bayes.comparison.backtest import backtest
from .bayes.comparison.families import compare_families
from .bayes.comparison.models import compare_models
from .bayes.comparison.prior_sensitivity import prior_grid, prior_sensitivity
from .bayes.fit import Fit, fit
from .bayes.in_pymc.model import build_model
from .bayes.losses import GeneralEntropy, Linex
from .bayes.own_draws import from_draws
from .bayes.priors.beta import Beta
from .bayes.priors.gamma import Gamma
from .bayes.priors.normal import Normal
from .classical.estimate import Estimate, estimate
from .classical.nonparametric.result import nonparametric
from .classical.tests.goodness_of_fit import goodness_of_fit
from .classical.tests.likelihood_ratio import likelihood_ratio_tests
from .data.covariates import Steps
from .data.life_data import LifeData
from .families.base import Family
from .families.custom.family import CustomFamily
from .families.distribution import Distribution
from .families.laws.birnbaum_saunders import BirnbaumSaunders
from .families.laws.burr_xii import BurrXII
from .families.laws.exponential import Exponential
from .families.laws.exponentiated_weibull import ExponentiatedWeibull
from .families.laws.gamma import GammaLife
from .families.laws.generalized_exponential import GeneralizedExponential
from .families.laws.generalized_gamma import GeneralizedGamma
from .families.laws.gompertz import Gompertz
from .families.laws.inverse_gaussian import InverseGaussian
from .families.laws.inverse_weibull import InverseWeibull
from .families.laws.log_logistic import LogLogistic
from .families.laws.lognormal import LogNormal
from .families.laws.marshall_olkin_weibull import MarshallOlkinWeibull
from .families.laws.weibull import Weibull
from .likelihood.censored_life import CensoredLife
from .model.kinds.limited_failure import LimitedFailure
from .model.kinds.mixture import Mixture
from .model.kinds.modes import Modes
from .model.kinds.regression import Regression
from .model.kinds.threshold import Threshold
from .planning.accelerated import plan_accelerated_test
from .planning.budget import plan_test
from .planning.demonstration import demonstration_test
from .planning.evaluate import evaluate_scheme
from .planning.optimize import optimize_scheme
from .planning.precision import smallest_test
from .reading.reader import read
from .report.page import write_report
from .results.stress_strength import stress_strength
from .schemes.base import Scheme
from .schemes.custom import CustomScheme
from .schemes.designs.adaptive import AdaptiveProgressive
from .schemes.designs.classical import Complete, TypeI, TypeII
from .schemes.designs.first_failure import FirstFailure, ProgressiveFirstFailure
from .schemes.designs.hybrid import Hybrid
from .schemes.designs.joint import JointProgressive
from .schemes.designs.progressive import GeneralProgressive, Progressive
from .schemes.designs.progressive_hybrid import GeneralizedProgressiveHybrid, ProgressiveHybrid
from .schemes.designs.progressive_type_i import ProgressiveInterval, ProgressiveTypeI
from .schemes.designs.random_removals import RandomRemovals
from .schemes.designs.records import Records
from .schemes.designs.unified_hybrid import UnifiedHybrid
from .schemes.legs import Legs, concat
from .schemes.patterns import removal_pattern
from .storage.fits import save
from .storage.loading import load
from .studies.method import Method
from .studies.run import run_study
from .support.errors import DataError, EstimationError, InferenceWarning

__version__: str

__all__ = [
    "AdaptiveProgressive",
    "Beta",
    "BirnbaumSaunders",
    "BurrXII",
    "CensoredLife",
    "Complete",
    "CustomFamily",
    "CustomScheme",
    "DataError",
    "Distribution",
    "Estimate",
    "EstimationError",
    "Exponential",
    "ExponentiatedWeibull",
    "Family",
    "FirstFailure",
    "Fit",
    "Gamma",
    "GammaLife",
    "GeneralEntropy",
    "GeneralProgressive",
    "GeneralizedExponential",
    "GeneralizedGamma",
    "GeneralizedProgressiveHybrid",
    "Gompertz",
    "Hybrid",
    "Hyperprior",
    "InferenceWarning",
    "InverseGaussian",
    "InverseWeibull",
    "JointProgressive",
    "Legs",
    "LifeData",
    "LimitedFailure",
    "Linex",
    "LogLogistic",
    "LogNormal",
    "MarshallOlkinWeibull",
    "Method",
    "Mixture",
    "Modes",
    "Normal",
    "Progressive",
    "ProgressiveFirstFailure",
    "ProgressiveHybrid",
    "ProgressiveInterval",
    "ProgressiveTypeI",
    "RandomRemovals",
    "Records",
    "Regression",
    "Scheme",
    "Steps",
    "Threshold",
    "TypeI",
    "TypeII",
    "UnifiedHybrid",
    "Weibull",
    "approximate",
    "average",
    "backtest",
    "build_model",
    "compare_families",
    "compare_models",
    "concat",
    "datasets",
    "demonstration_test",
    "estimate",
    "evaluate_scheme",
    "fit",
    "from_draws",
    "goodness_of_fit",
    "likelihood_ratio_tests",
    "load",
    "nonparametric",
    "optimize_scheme",
    "plan_accelerated_test",
    "plan_test",
    "plots",
    "prior_grid",
    "prior_sensitivity",
    "read",
    "removal_pattern",
    "run_study",
    "save",
    "smallest_test",
    "stress_strength",
    "write_report",
]
