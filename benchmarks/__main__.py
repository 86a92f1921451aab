"""Every speed and memory figure, each beside its baseline in the same run.

``python -m benchmarks [NAME ...]`` prints them. Each checks that both sides got the same answer.
"""

import platform
import sys
from importlib.metadata import version

from benchmarks import (
    approximations,
    classical,
    lots,
    no_one_law,
    planning,
    posterior,
    regression,
    scaling,
    waiting,
)

ALL = {
    function.__name__: function
    for function in (
        classical.batched_mle,
        classical.marshall_olkin_mle,
        classical.one_estimate,
        classical.exact_interval,
        classical.default_interval,
        approximations.approximations,
        planning.scheme_search,
        posterior.quadrature,
        posterior.refits,
        posterior.prior_sweep,
        posterior.command_line,
        regression.large_regression,
        regression.accelerated_study,
        regression.accelerated_refits,
        lots.lots,
        lots.more_lots,
        no_one_law.kaplan_meier,
        no_one_law.turnbull,
        no_one_law.mixture_mle,
        scaling.larger_study,
        scaling.more_rows,
        scaling.field_data,
        scaling.longer_file,
        waiting.large_fit,
        waiting.large_loo,
        waiting.modes_interval,
        waiting.many_levels,
        waiting.longer_goodness,
        waiting.larger_features,
    )
}

if __name__ == "__main__":
    print(f"Python {platform.python_version()}, PyMC {version('pymc')}, {platform.machine()}")
    for name in sys.argv[1:] or ALL:
        print(f"\n{name}: {ALL[name].__doc__}", flush=True)
        ALL[name]()
