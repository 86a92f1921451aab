"""Sending a block to another process, so that a worker which cannot run it says why.

A Dask worker that cannot unpickle a task closes, and its client waits for ever. So the task that a
worker sees is only ``pickle.loads`` of some bytes, and whatever goes wrong is that task's error.
"""

import os
import pickle
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from contextlib import suppress
from typing import Any, NamedTuple

import cloudpickle

import bayescens
from bayescens.studies.block import BlockEstimates, run_block
from bayescens.studies.design import Design, Task
from bayescens.support.errors import DataError, EstimationError


class _Parcel(NamedTuple):
    """Unpickling it runs the block."""

    version: str
    arguments: bytes

    def __reduce__(self) -> tuple[Any, ...]:
        return _run, tuple(self)


def submit(pool: Executor, design: Design, task: Task) -> Future[BlockEstimates]:
    """Start a block. Functions and classes from a notebook or a script travel as their code."""
    parcel = _Parcel(bayescens.__version__, _packed((design, task)))
    return pool.submit(pickle.loads, pickle.dumps(parcel))


def _packed(arguments: tuple[Design, Task]) -> bytes:
    with suppress(pickle.PicklingError, TypeError, AttributeError):
        return cloudpickle.dumps(arguments)
    try:
        return pickle.dumps(arguments)  # a forked worker finds a function by its name alone
    except (pickle.PicklingError, TypeError, AttributeError) as error:
        raise DataError(
            f"The study cannot be sent to other processes: {error}. Put your estimator, family or "
            "scheme in a module that the workers can import, or leave out executor."
        ) from None


def _run(version: str, arguments: bytes) -> BlockEstimates:
    if version != bayescens.__version__:
        raise EstimationError(
            f"A worker has bayescens {bayescens.__version__}, but the study was started with "
            f"{version}, so their numbers may differ. Install {version} on every worker."
        )
    try:
        design, task = cloudpickle.loads(arguments)
    except Exception as error:  # importing the user's module can raise anything
        raise unfit_worker(error) from None
    return run_block(design, task)


def unfit_worker(error: Exception) -> EstimationError:
    """Say that a worker lacks some of the study's code."""
    return EstimationError(
        f"A worker cannot load the study ({type(error).__name__}: {error}). Every worker needs "
        f"bayescens {bayescens.__version__}, and the same version of each module of yours that the "
        "study uses. Install them there, or with Dask send a module by client.upload_file."
    )


def require_started(pool: Executor) -> None:
    """Tell processes that die as they start from those that the work kills."""
    if isinstance(pool, ProcessPoolExecutor):
        try:
            pool.submit(os.getpid).result()
        except BrokenExecutor:
            raise EstimationError(
                "The executor's processes ended before they got any work. Where they are spawned, "
                "as on Windows and macOS, each imports your script again. Run it from a file, with "
                'the study under `if __name__ == "__main__":`, and with a new executor.'
            ) from None
