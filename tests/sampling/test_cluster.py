"""On a real scheduler and workers, which these tests start on the loopback address."""

import json
import socket
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest
from sampling import jobs

from spade.errors import SpadeError
from spade.sampling import cluster
from spade.sampling.executors import open_executor, ordered_map


@pytest.fixture
def start(tmp_path):
    pytest.importorskip("distributed")
    with ExitStack() as stack:

        def started(*words):
            command = [sys.executable, "-m", "dask", *words, "--host", "127.0.0.1", "--no-dashboard"]
            command += ["--dashboard-address", "127.0.0.1:0"]
            process = subprocess.Popen(command, env=jobs.environment(), cwd=tmp_path, stderr=subprocess.DEVNULL)
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        yield started


def address_in(path):
    for _ in range(1200):
        try:
            return json.loads(path.read_text())["address"]
        except (OSError, ValueError):
            time.sleep(0.05)
    raise AssertionError("the scheduler did not start")


def test_the_same_digits_on_a_cluster_that_loses_a_worker_and_then_its_scheduler(start, tmp_path, monkeypatch):
    import distributed

    scheduler = start("scheduler", "--port", "0", "--scheduler-file", "scheduler.json")
    address = address_in(tmp_path / "scheduler.json")
    with monkeypatch.context() as patch, pytest.raises(SpadeError, match="has no workers"):
        patch.setattr(cluster, "WORKER_PATIENCE", 0.1)
        open_executor(scheduler=address).__enter__()
    workers = [start("worker", address, "--nthreads", "1", "--no-nanny", "--local-directory", ".") for _ in range(2)]
    with distributed.Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=60)

    def killing(process):
        return lambda done, expected: process.kill() if done == 10_000 else None

    with (
        pytest.raises(SpadeError, match=r"stopped|could not do the work"),
        open_executor(scheduler=address) as executor,
    ):
        assert set(ordered_map(jobs.pid_of, range(16), executor)) == {worker.pid for worker in workers}
        assert jobs.digits(executor=executor, precision=0.005) == jobs.digits(precision=0.005)
        assert jobs.digits(jobs.slow_survey, executor=executor, progress=killing(workers[0])) == jobs.digits()
        assert workers[0].wait(10) < 0
        jobs.digits(jobs.slow_survey, executor=executor, progress=killing(scheduler))
    assert scheduler.wait(10) < 0


@pytest.mark.parametrize("listens", [False, True])
def test_a_scheduler_that_does_not_answer(listens, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "PATIENCE", 0.3)
    with socket.create_server(("127.0.0.1", 0)) if listens else socket.socket() as mute:
        if not listens:
            mute.bind(("127.0.0.1", 0))
        with pytest.raises(SpadeError, match="does not answer; start one with `dask scheduler`"):
            open_executor(scheduler=f"tcp://127.0.0.1:{mute.getsockname()[1]}").__enter__()


def test_without_dask(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(SpadeError, match=r'pip install "\.\[cluster\]"'):
        open_executor(scheduler="").__enter__()
