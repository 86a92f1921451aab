"""NUTS, by nutpie, on the compiled likelihood."""

import ctypes
import dataclasses
import importlib
import warnings
from collections.abc import Callable
from contextlib import suppress
from types import SimpleNamespace
from typing import Any

import numpy as np
import nutpie

from bayescens.bayes.posterior.density import Posterior
from bayescens.bayes.posterior.standardizer import Standardizer, coordinate
from bayescens.bayes.sampling.settings import NUTPIE_STATISTICS, Chains, Settings
from bayescens.bayes.sampling.stages import SamplerMap, Sums
from bayescens.bayes.sampling.target import Target
from bayescens.likelihood.objective import Objective
from bayescens.support.arguments import Array

TESTED_VERSIONS = ("0.16.8", "0.16.9", "0.16.10", "0.16.11")
"""The releases of nutpie whose private class is known to take our native callbacks."""


def is_usable() -> bool:
    """Tell whether this nutpie takes a density of ours. If not, PyMC has to sample."""
    return _from_pyfunc() is not None


def _from_pyfunc() -> Any:
    """nutpie does not export this, so a later release may lack it."""
    with suppress(ImportError, AttributeError):
        return importlib.import_module("nutpie.compiled_pyfunc").from_pyfunc
    return None


def sample(posterior: Posterior, settings: Settings) -> Chains:
    """Run the chains, from points spread about the mode."""
    funnel = settings.funnel * posterior.standardizer.funnel
    standardizer = dataclasses.replace(posterior.standardizer, funnel=funnel)
    target = target_of(dataclasses.replace(posterior, standardizer=standardizer))
    return run(target, settings)._replace(modes=posterior.modes)


def target_of(posterior: Posterior) -> Target:
    """Give the first sample's density in its standardized values."""
    standardizer = posterior.standardizer
    stages = SamplerMap(posterior.model.size)
    moves = stages.add(None, [Sums.of((np.arange(stages.size), standardizer.root[:, :, 0]))])
    add_coordinates(stages, moves, standardizer)
    assert isinstance(posterior.density, Objective)
    return Target(posterior.density, stages)


def add_coordinates(stages: SamplerMap, moves: Array, standardizer: Standardizer) -> Array:
    """Add the stage that bends linear moves as the standardizer does."""
    sums = [Sums.picking(moves), Sums.picking(moves[standardizer.slopes])]
    return stages.add(coordinate, sums, list(standardizer.constants))


def run(target: Target, settings: Settings) -> Chains:
    """Run the chains, from standardized values about 0."""
    names = [f"u{j}" for j in range(target.size)]
    route = _direct if target.library and nutpie.__version__ in TESTED_VERSIONS else _public
    columns = route(target, names, settings)
    u = np.array([columns[name] for name in names])
    points = target.stages(u.reshape(len(u), -1))
    statistics = {ours: columns[theirs] for theirs, ours in NUTPIE_STATISTICS.items()}
    return Chains(points.reshape(u.shape), statistics)


def _trace(compiled: Any, settings: Settings, **options: Any) -> Any:
    # Its `mindepth` would raise the effective sample size, but it makes the posterior too narrow.
    running = nutpie.sample(
        compiled,
        draws=settings.draws,
        tune=settings.tune,
        chains=settings.chains,
        seed=int(np.random.SeedSequence(settings.seed).generate_state(1)[0]),
        target_accept=settings.target_accept,
        progress_bar=settings.progressbar,
        blocking=False,
        **options,
    )
    # A blocking call would swallow an interrupt and return the part that it had drawn.
    try:
        return running.wait()
    except BaseException:
        running.cancel()
        raise


def _starts(size: int) -> Callable[[int], Array]:
    return lambda seed: np.random.default_rng(seed).uniform(-1.5, 1.5, size)


def _public(target: Target, names: list[str], settings: Settings) -> dict[str, Array]:
    """Sample by calls back into Python, which depend less on nutpie's release."""
    compiled = _from_pyfunc()(
        target.size,
        lambda: target,
        lambda *_: lambda u: {name: np.array(x) for name, x in zip(names, u, strict=True)},
        [np.dtype(float)] * target.size,
        [()] * target.size,
        names,
        make_initial_point_fn=_starts(target.size),
    )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*[Mm]ore chains")
        # The chains would only queue for the interpreter's lock.
        trace = _trace(compiled, settings, save_warmup=False, cores=1)
    columns = {name: trace.posterior[name].to_numpy() for name in names}
    return columns | {name: trace.sample_stats[name].to_numpy() for name in NUTPIE_STATISTICS}


def _direct(target: Target, names: list[str], settings: Settings) -> dict[str, Array]:
    """Hand nutpie the native callbacks, through a class that it does not document."""
    from nutpie.compile_pymc import CompiledPyMCModel

    def callback(function: Any) -> Any:
        return SimpleNamespace(address=ctypes.cast(function, ctypes.c_void_p).value)

    assert target.library is not None
    fields = {
        "dims": {},
        "compiled_logp_func": callback(target.library.logp),
        "compiled_expand_func": callback(target.library.expand),
        "initial_point_func": _starts(target.size),
        "user_data": target.table,
        "n_expanded": target.size,
        "shape_info": (names, None, [()] * target.size),
        "logp_func": target,  # keeps the arrays alive while the sampler has their addresses
        "_n_dim": target.size,
        "_shapes": dict.fromkeys(names, ()),
        "_coords": {},
    }
    # nutpie's other fields, which differ between its releases, serve only `with_data`.
    compiled = CompiledPyMCModel(
        **{f.name: fields.get(f.name) for f in dataclasses.fields(CompiledPyMCModel)}
    )
    draws, statistics = _trace(compiled, settings, return_raw_trace=True).get_arrow_trace()

    def column(chains: Any, name: str) -> Array:
        return np.array([c.column(name).to_numpy()[-settings.draws :] for c in chains])

    columns = {name: column(draws, name) for name in names}
    return columns | {name: column(statistics, name) for name in NUTPIE_STATISTICS}
