"""Executors, kills and checkpoints. None of them may change a number."""

import os
import shutil
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import ExitStack
from multiprocessing import get_context
from pathlib import Path

import dask
import pytest
from distributed import Client, LocalCluster

import bayescens as bc
from bayescens.classical.intervals import bootstrap
from bayescens.storage.study_file import read_study
from bayescens.studies import run
from tests.laws import law

STORED = Path(__file__).parents[1] / "stored"
STUDY = """
replications = 50000
random_seed = 3
methods = ["mle", "rk"]
truth = { family = "inverse-weibull", shape = 2, scale = 1 }
scheme = { type = "ProgressiveHybrid", removals = "1*20", time_limit = [1.5, 3] }
"""


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("study") / "study.toml"
    path.write_text(STUDY)
    return path


@pytest.fixture(scope="module")
def alone(path):
    with ThreadPoolExecutor(1) as one:
        return bc.run_study(**read_study(path), executor=one)


def start(stack, *arguments):
    process = subprocess.Popen(
        [sys.executable, "-m", *map(str, arguments)],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    stack.callback(process.wait)
    stack.callback(process.kill)
    return process


def wait_for_blocks(folder, number):
    deadline = time.monotonic() + 240
    while len(list(folder.glob("block-*"))) < number:
        assert time.monotonic() < deadline
        time.sleep(0.005)


@pytest.mark.slow
def test_the_default_threads_give_the_single_thread_numbers(path, alone):
    assert bc.run_study(**read_study(path)).estimates.identical(alone.estimates)


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_numbers_when_a_worker_is_killed(path, alone, tmp_path):
    with ExitStack() as stack:
        cluster = stack.enter_context(
            LocalCluster(
                n_workers=0,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            )
        )
        options = [
            "--nthreads",
            1,
            "--no-nanny",
            "--no-dashboard",
            "--host",
            "127.0.0.1",
            "--dashboard-address",
            "127.0.0.1:0",
            "--local-directory",
            tmp_path / "dask",
        ]
        workers = [
            start(stack, "distributed.cli.dask_worker", cluster.scheduler_address, *options)
            for _ in range(2)
        ]
        client = stack.enter_context(Client(cluster))
        client.wait_for_workers(2, timeout=120)
        folder, out = tmp_path / "blocks", tmp_path / "table.csv"
        study = start(
            stack,
            "bayescens",
            "study",
            path,
            "--scheduler",
            cluster.scheduler_address,
            "--checkpoint",
            folder,
            "--out",
            out,
        )
        wait_for_blocks(folder, 4)
        workers[0].kill()
        assert len(list(folder.glob("block-*"))) < 50
        assert study.wait(240) == 0
        assert len(client.nthreads()) == 1
    assert out.read_text() == alone.to_csv()


@pytest.mark.slow
def test_a_lost_scheduler_is_named_with_the_way_to_resume(path, tmp_path):
    with ExitStack() as stack:
        address = tmp_path / "scheduler.json"
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        local += ["--scheduler-file", address]
        scheduler = start(stack, "distributed.cli.dask_scheduler", "--port", 0, *local)
        client = stack.enter_context(
            Client(scheduler_file=str(address), timeout=60, set_as_default=False)
        )
        threads = stack.enter_context(ThreadPoolExecutor(1))
        stack.callback(client.close)
        study = threads.submit(
            bc.run_study, **read_study(path), executor=client, checkpoint=tmp_path / "blocks"
        )
        while not (client.futures or study.done()):
            time.sleep(0.01)
        scheduler.terminate()
        with pytest.raises(bc.EstimationError, match=r"scheduler.* the same checkpoint to resume"):
            study.result(240)


def test_an_interrupt_stops_the_running_blocks_at_their_next_sample(monkeypatch):
    begun, real = [], bootstrap.bootstrap
    monkeypatch.setattr(bootstrap, "bootstrap", lambda *given: begun.append(1) or real(*given))

    def interrupted(*_, **__):
        while not begun:
            time.sleep(0.001)
        raise KeyboardInterrupt

    monkeypatch.setattr(run, "wait", interrupted)
    truth = bc.InverseWeibull().at(shape=2, scale=1)
    with ThreadPoolExecutor(1) as one, pytest.raises(KeyboardInterrupt):
        bc.run_study(truth, bc.Complete(20), ["mle"], 2000, intervals="bootstrap", executor=one)
    assert len(begun) < 2000


@pytest.mark.slow
def test_a_killed_study_resumes_to_the_same_result(path, alone, tmp_path, monkeypatch):
    with ExitStack() as stack:
        start(stack, "bayescens", "study", path, "--checkpoint", tmp_path)
        wait_for_blocks(tmp_path, 3)
    blocks, ran, real = sorted(tmp_path.glob("block-*")), [], run.run_block
    assert 3 <= len(blocks) < 50
    blocks[0].write_bytes(blocks[0].read_bytes()[:999])
    monkeypatch.setattr(run, "run_block", lambda *task: ran.append(task) or real(*task))
    with pytest.warns(bc.InferenceWarning, match="damaged"):
        resumed = bc.run_study(**read_study(path) | {"random_seed": None}, checkpoint=tmp_path)
    assert resumed.estimates.identical(alone.estimates)
    assert len(ran) == 50 - len(blocks) + 1


def test_a_checkpoint_of_format_1_opens_and_another_study_is_refused(tmp_path, monkeypatch):
    study, folder = read_study(STORED / "study-format-1.toml"), tmp_path / "kept"
    shutil.copytree(STORED / "checkpoint-format-1", folder)
    monkeypatch.setattr(run, "run_block", None)
    assert (bc.run_study(**study, checkpoint=folder).table()["used"] == 12).all()
    for change in ({"random_seed": 6}, {"level": 0.9}, {"priors": {"shape": bc.Gamma(2, 1.01)}}):
        with pytest.raises(bc.DataError, match=f"different study, with other {next(iter(change))}"):
            bc.run_study(**study | change, checkpoint=folder)
    with pytest.raises(bc.DataError, match="holds other files"):
        bc.run_study(**study, checkpoint=tmp_path)


class FatalAtTheThirdScheme(bc.TypeII):
    """A worker that replays it with 7 units dies, as one that runs out of memory does."""

    def _replay(self, distribution, size, rng):
        if self.n == 7 and os.environ.get("FATAL"):
            os._exit(1)
        return super()._replay(distribution, size, rng)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["processes", "dask"])
def test_a_block_that_kills_its_workers_ends_in_our_error_and_can_be_resumed(
    kind, tmp_path, monkeypatch
):
    schemes = [FatalAtTheThirdScheme(n, 4) for n in (5, 6, 7)]
    study = {"truth": law("Weibull"), "schemes": schemes, "methods": "mle", "replications": 20}
    expected = bc.run_study(**study, random_seed=1, checkpoint=tmp_path / "blocks").table()
    (tmp_path / "blocks/block-0-2-0.npz").unlink()
    kept = {path: path.read_bytes() for path in (tmp_path / "blocks").iterdir()}
    with ExitStack() as stack, monkeypatch.context() as patch:
        patch.setenv("FATAL", "1")
        patch.setenv("PYTHONPATH", str(STORED.parents[1]))
        if kind == "dask":
            stack.enter_context(dask.config.set({"distributed.scheduler.allowed-failures": 1}))
            local = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 60}
            local["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
            cluster = stack.enter_context(LocalCluster(n_workers=1, **local))
            pool = stack.enter_context(Client(cluster, set_as_default=False))
        else:
            pool = stack.enter_context(ProcessPoolExecutor(1, get_context("spawn")))
        with pytest.raises(bc.EstimationError, match=r"worker was killed.*same checkpoint"):
            bc.run_study(**study, executor=pool, checkpoint=tmp_path / "blocks")
    assert {path: path.read_bytes() for path in (tmp_path / "blocks").iterdir()} == kept
    assert bc.run_study(**study, checkpoint=tmp_path / "blocks").table().equals(expected)
