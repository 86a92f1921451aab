"""`run_study`: hand the blocks to an executor, and gather what comes back."""

from __future__ import annotations

import itertools
import os
import sys
from collections.abc import Generator, Iterator, Mapping
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    ThreadPoolExecutor,
    wait,
)
from contextlib import closing
from threading import Event
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayescens.bayes.priors.given import Priors
from bayescens.families.distribution import Distribution, as_distribution
from bayescens.model.binding import centered_on
from bayescens.results.quantities import Func
from bayescens.schemes.base import Scheme, as_scheme
from bayescens.search.solution import Status
from bayescens.studies import workers
from bayescens.studies.block import BlockEstimates, error_in, run_block
from bayescens.studies.checkpoint import Checkpoint
from bayescens.studies.design import Design, Task, by_label
from bayescens.studies.gathering import no_results, put
from bayescens.studies.method import as_methods
from bayescens.studies.record import Record
from bayescens.studies.study import Study
from bayescens.support.arguments import Seed, as_count, as_probability, as_seed, as_vector, shown
from bayescens.support.errors import DataError, EstimationError
from bayescens.support.notes import Note, warn
from bayescens.support.progress import progress
from bayescens.support.public_calls import public

_MOST_DESIGNS = 1_000_000


@public
def run_study(
    truth: Any,
    schemes: Any,
    methods: Any = ("mle", "amle", "lse", "rk", "bayes"),
    replications: int = 1000,
    priors: Priors | None = None,
    intervals: str | None = "log",
    level: float = 0.95,
    random_seed: Seed = None,
    executor: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    *,
    joint: str | None = None,
    derived: Mapping[str, Func] | None = None,
    reliability_at: ArrayLike = (),
    hazard_at: ArrayLike = (),
    quantiles: ArrayLike = (),
    given: Mapping[str, Any] | None = None,
    progressbar: bool = True,
) -> Study:
    """Simulate each scheme under each truth, and apply every method to the same samples.

    Parameters
    ----------
    truth : Distribution, or a list or dict of them
        The laws from which lives are drawn. A dict's keys are their labels in the tables.
    schemes : Scheme, or a list or dict of them
        The tests to simulate. A regression needs `Legs`.
    methods : str or Method, or a list or dict of them, optional
        The estimators: names, or `Method` objects for those with options. By default "mle",
        "amle", "lse", "rk" and "bayes".
    replications : int, default 1000
        The samples to draw for each truth and scheme.
    priors : dict, optional
        For the Bayesian methods. Parameters left out get each sample's default prior.
    intervals : str or None, default "log"
        The MLE's intervals: any method of `Estimate.interval`, or None for none. The Bayesian
        methods give equal-tailed ones, unless their `Method` asks for others.
    level : float, default 0.95
        The level of the intervals and of the joint region.
    random_seed : int, optional
        It alone decides the numbers, whatever the executor. By default it is the checkpoint's, or
        else one is drawn, and the result keeps it.
    executor : distributed.Client or concurrent.futures.Executor, optional
        Where the work runs. By default, in a thread for each core.
    checkpoint : str or path-like, optional
        A folder that keeps finished blocks. The same call resumes from it, and `load` reads it.
    joint : {"likelihood", "wald", "exact"}, optional
        Also report the coverage of this kind of joint region about the MLE.
    derived : dict, optional
        Further quantities to estimate, by label. Each is a function of the dict of parameters.
    reliability_at, hazard_at : array_like, optional
        Times at which to estimate the reliability, or the hazard, as well.
    quantiles : array_like, optional
        Fractions failed whose times are to be estimated as well.
    given : dict, optional
        For a regression, the conditions at which those reliabilities and quantiles are wanted.
    progressbar : bool, default True
        Whether to show the progress of a long study.

    Returns
    -------
    Study
        Every estimate, and tables of how each method did.

    Raises
    ------
    DataError
        If an argument is not valid, the study would not fit in memory, or the checkpoint is that
        of a different study, or is unfinished and has methods that have since changed.
    EstimationError
        If exact intervals are asked for where there are none, or the workers are lost, lack a
        module of yours, or have another version of bayescens.

    Examples
    --------
    >>> truth = bc.InverseWeibull().at(shape=2, scale=1)
    >>> study = bc.run_study(truth, bc.TypeII(30, 20), ["mle", "lse"], 500, random_seed=1)
    >>> study.table()[["method", "parameter", "used"]]
      method parameter  used
    0    mle     shape   500
    1    mle     scale   500
    2    lse     shape   500
    3    lse     scale   500
    """
    store = None if checkpoint is None else Checkpoint(checkpoint)
    truths = by_label(truth, Distribution, "truth", "a distribution, family.at(...)")
    tests = by_label(schemes, Scheme, "schemes", "a scheme")
    if (designs := len(truths) * len(tests)) > _MOST_DESIGNS:
        raise DataError(
            f"{len(truths):,} truths and {len(tests):,} schemes make {designs:,} designs, but "
            f"{_MOST_DESIGNS:,} is the most. Split the study."
        )
    tests = {label: as_scheme(scheme, f"The scheme {label}") for label, scheme in tests.items()}
    design = Design(
        {
            label: centered_on(as_distribution(law, f"The truth {label}"), tests.values())
            for label, law in truths.items()
        },
        tests,
        as_methods(methods),
        as_count(replications, "replications"),
        priors,
        intervals,
        as_probability(level, "level"),
        joint,
        derived,
        tuple(as_vector(reliability_at, "reliability_at").tolist()),
        tuple(as_vector(quantiles, "quantiles").tolist()),
        as_seed(store.seed if store and random_seed is None else random_seed),
        given,
        hazard_at=tuple(as_vector(hazard_at, "hazard_at").tolist()),
    )
    design.check()
    if store is None or store.seed is None:  # a checkpoint resumes only under the options it has
        design.require_every_option_used()
    pool, window = _pool(executor)
    record = store.claim(design) if store else Record.of(design)
    block_sizes = store.block_sizes if store else design.block_sizes()
    tasks = design.tasks(block_sizes)
    cautions = (m._estimator(None).caution for m in design.methods if m._is_classical)
    warn(*dict.fromkeys(filter(None, cautions)))

    results = no_results(record)
    with (
        progress(
            "Simulating", len(truths) * len(tests) * design.replications, progressbar
        ) as advance,
        closing(
            _finished(design, tasks, pool, window, store, is_our_executor=executor is None)
        ) as blocks,
    ):
        for task, outcome in blocks:
            put(results, record, task, outcome)
            advance(task.size)
    return Study(record, results, _first_errors(design, results, block_sizes), design)


def _first_errors(
    design: Design, results: BlockEstimates, block_sizes: list[int]
) -> dict[str, str]:
    """Give, and warn of, the first error of each estimator of the user's that raised any."""
    errors = {}
    for j, method in enumerate(design.methods):
        if method._function and len(
            raised := np.argwhere(results.status[:, :, j] == Status.RAISED_AN_ERROR)
        ):
            truth, scheme, replication = raised[0].tolist()
            task = next(
                x
                for x in design.tasks(block_sizes)
                if (x.truth, x.scheme) == (truth, scheme) and replication < x.start + x.size
            )
            errors[method.label] = error_in(design.cell(task), task, method, replication)
            warn(
                Note(
                    "estimator-error",
                    f"The estimator {method.label!r} raised an error in {len(raised)} "
                    f"replications, which count as failures. The first was {errors[method.label]}",
                )
            )
    return errors


def _pool(executor: Any) -> tuple[Executor, int]:
    """Give the executor, and how many blocks to keep in flight."""
    cores = (
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    )
    if executor is None:
        # The native loops and NumPy release the interpreter lock, so threads are enough.
        return ThreadPoolExecutor(cores), 2 * cores
    if hasattr(executor, "get_executor"):
        return executor.get_executor(pure=False), max(32, 4 * sum(executor.nthreads().values()))
    if isinstance(executor, Executor):
        workers.require_started(executor)
        return executor, 4 * cores
    raise DataError(
        f"executor is {shown(executor)}, but it must be a Dask distributed.Client or a "
        "concurrent.futures executor."
    )


def _finished(
    design: Design,
    tasks: Iterator[Task],
    pool: Executor,
    window: int,
    store: Checkpoint | None,
    is_our_executor: bool,
) -> Generator[tuple[Task, BlockEstimates], None, None]:
    """Yield blocks as they finish. Only a few are in flight, so memory stays flat."""
    running: dict[Future[BlockEstimates], Task] = {}
    stop = Event() if isinstance(pool, ThreadPoolExecutor) else None
    try:
        for task in itertools.chain(tasks, [None]):
            if task is not None:
                if store and (kept := store.read(task)):
                    yield task, kept
                    continue
                cell = design.cell(task)
                if stop:
                    running[pool.submit(run_block, cell, task, stop)] = task
                else:
                    running[workers.submit(pool, cell, task)] = task
            while len(running) >= (1 if task is None else window):
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    done, outcome = running.pop(future), future.result()
                    if store:
                        store.write(done, outcome)
                    yield done, outcome
    except ImportError as error:
        if stop:
            raise
        raise workers.unfit_worker(error) from error
    except CancelledError as error:
        cause = "its scheduler or its workers were lost"
        raise EstimationError(_stopped(cause, store)) from error
    except _killed_worker_errors() as error:
        cause = "a worker was killed, as happens when it runs out of memory"
        raise EstimationError(_stopped(cause, store)) from error
    finally:
        if stop:
            stop.set()
        for future in running:
            future.cancel()
        if is_our_executor:
            pool.shutdown(wait=False)


def _killed_worker_errors() -> tuple[type[Exception], ...]:
    """Dask raises its own once a block has outlived several workers."""
    dask = sys.modules.get("distributed")
    return (BrokenExecutor, dask.KilledWorker) if dask else (BrokenExecutor,)


def _stopped(cause: str, store: Checkpoint | None) -> str:
    remedy = (
        "Finished blocks are kept: run the study again with the same checkpoint to resume."
        if store
        else "Run it again, with checkpoint= (--checkpoint) so that finished blocks are kept."
    )
    return f"The study stopped, because {cause}. {remedy}"
