"""A worker that cannot run a block says why, and never leaves the study waiting."""

import importlib
import sys
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from multiprocessing import get_context

import pytest
from distributed import Client, LocalCluster

import bayescens as bc

STUDY = {
    "truth": bc.Weibull().at(shape=2, scale=1),
    "schemes": bc.TypeII(10, 5),
    "replications": 5,
    "random_seed": 1,
}


class Elsewhere(Executor):
    """It runs each task here, but in the surroundings of another process."""

    def __init__(self, change):
        self.change = change

    def submit(self, function, *arguments):
        future = Future()
        with pytest.MonkeyPatch.context() as patch:
            self.change(patch)
            try:
                future.set_result(function(*arguments))
            except Exception as error:
                future.set_exception(error)
        return future


@contextmanager
def own_module(folder):
    (folder / "my_estimator.py").write_text("def guess(*_):\n    return {'shape': 3, 'scale': 1}")
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        yield importlib.import_module("my_estimator")
    del sys.modules["my_estimator"]


@pytest.mark.parametrize("missing", ["my_estimator", "bayescens.studies.workers"])
def test_a_worker_names_the_module_that_it_lacks(missing, tmp_path):
    pool = Elsewhere(lambda patch: patch.setitem(sys.modules, missing, None))
    with own_module(tmp_path) as module, pytest.raises(bc.EstimationError, match=missing):
        bc.run_study(**STUDY, methods=module.guess, executor=pool)


def test_a_worker_with_another_version_is_refused():
    pool = Elsewhere(lambda patch: patch.setattr(bc, "__version__", "0.0.1"))
    with pytest.raises(bc.EstimationError, match=f"0.0.1, .* Install {bc.__version__} on"):
        bc.run_study(**STUDY, methods="mle", executor=pool)


@pytest.mark.slow
def test_a_dask_worker_without_the_module_runs_once_it_is_sent(tmp_path):
    local = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 60}
    local["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=1, **local) as cluster,
        Client(cluster, set_as_default=False) as client,
        own_module(tmp_path) as module,
    ):
        with pytest.raises(bc.EstimationError, match=r"my_estimator.*upload_file"):
            bc.run_study(**STUDY, methods=module.guess, executor=client)
        client.upload_file(module.__file__, load=True)
        table = bc.run_study(**STUDY, methods=module.guess, executor=client).table()
    assert table["bias"].tolist() == [1, 0]


@pytest.mark.slow
def test_a_spawned_worker_runs_a_lambda():
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        study = bc.run_study(**STUDY, methods=lambda *_: {"shape": 3, "scale": 1}, executor=pool)
    assert study.table()["bias"].tolist() == [1, 0]


def test_processes_that_die_as_they_start_are_not_said_to_lack_memory():
    with (
        ProcessPoolExecutor(1, get_context("spawn"), sys.exit, (1,)) as pool,
        pytest.raises(bc.EstimationError, match=r"before they got any work.*__main__"),
    ):
        bc.run_study(**STUDY, methods="mle", executor=pool)
