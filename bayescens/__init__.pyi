from . import datasets, plots
from .bayes.approximations.approximating import approximate
from .bayes.approximations.hyperprior import Hyperprior
from .bayes.averaging import average
from .bayes.backtest import backtest
from .bayes.fit import Fit
from .bayes.fitting import fit
from .bayes.losses import GeneralEntropy, Linex
from .bayes.model_comparison import compare_models
from .bayes.own_draws import from_draws
from .bayes.prior_sensitivity import prior_grid, prior_sensitivity
from .bayes.priors.beta import Beta
from .bayes.priors.gamma import Gamma
from .bayes.priors.normal import Normal
from .bayes.pymc_model import build_model
from .bayes.ranking import compare_families
from .classical.estimate import Estimate
from .classical.estimating import estimate
from .classical.goodness import goodness_of_fit
from .classical.nested import likelihood_ratio_tests
from .classical.nonparametric.result import nonparametric
from .data.covariates import Steps
from .data.errors import DataError, EstimationError, InferenceWarning
from .data.life_data import LifeData
from .families.base import Family
from .families.birnbaum_saunders import BirnbaumSaunders
from .families.burr_xii import BurrXII
from .families.custom import CustomFamily
from .families.distribution import Distribution
from .families.exponential import Exponential
from .families.exponentiated_weibull import ExponentiatedWeibull
from .families.gamma import GammaLife
from .families.generalized_exponential import GeneralizedExponential
from .families.generalized_gamma import GeneralizedGamma
from .families.gompertz import Gompertz
from .families.inverse_gaussian import InverseGaussian
from .families.inverse_weibull import InverseWeibull
from .families.log_logistic import LogLogistic
from .families.lognormal import LogNormal
from .families.marshall_olkin_weibull import MarshallOlkinWeibull
from .families.weibull import Weibull
from .likelihood.censored_life import CensoredLife
from .model.limited_failure import LimitedFailure
from .model.mixture import Mixture
from .model.modes import Modes
from .model.regression import Regression
from .model.threshold import Threshold
from .planning.accelerated import plan_accelerated_test
from .planning.budget import plan_test
from .planning.demonstration import demonstration_test
from .planning.evaluate import evaluate_scheme
from .planning.optimize import optimize_scheme
from .planning.precision import smallest_test
from .reading.reader import read
from .report.page import write_report
from .results.stress_strength import stress_strength
from .schemes.adaptive import AdaptiveProgressive
from .schemes.base import Scheme
from .schemes.classical import Complete, TypeI, TypeII
from .schemes.custom import CustomScheme
from .schemes.first_failure import FirstFailure, ProgressiveFirstFailure
from .schemes.hybrid import Hybrid
from .schemes.joint import JointProgressive
from .schemes.legs import Legs, concat
from .schemes.patterns import removal_pattern
from .schemes.progressive import GeneralProgressive, Progressive
from .schemes.progressive_hybrid import GeneralizedProgressiveHybrid, ProgressiveHybrid
from .schemes.progressive_type_i import ProgressiveInterval, ProgressiveTypeI
from .schemes.random_removals import RandomRemovals
from .schemes.records import Records
from .schemes.unified_hybrid import UnifiedHybrid
from .storage.fits import save
from .storage.loading import load
from .studies.method import Method
from .studies.run import run_study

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
