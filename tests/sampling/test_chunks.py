import multiprocessing
import os
import signal
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from itertools import count, islice

import numpy as np
import pytest
from sampling import jobs

from spade.errors import SpadeError, SpadeWarning
from spade.sampling.chunks import run_chunks
from spade.sampling.executors import open_executor, ordered_map
from spade.sampling.plan import Sampling


def test_chunks_have_spawned_seeds():
    seeds = np.random.SeedSequence(5).spawn(41)
    times = np.concatenate([np.random.default_rng(seed).standard_exponential(1000) for seed in seeds])[:40_500]
    samples, interrupted, hits, tally, _ = jobs.digits(seed=5)
    assert (samples, interrupted, hits) == (40_500, False, np.count_nonzero(times < 1))
    assert tally.mean == pytest.approx(times.mean(), rel=1e-14, abs=0)
    assert jobs.digits() == jobs.digits() != jobs.digits(seed=0)


@pytest.mark.parametrize(
    "opened", [lambda: open_executor(2), lambda: ThreadPoolExecutor(3), lambda: ProcessPoolExecutor(2)]
)
def test_digits_do_not_depend_on_the_workers(opened):
    with opened() as executor:
        assert jobs.digits(executor=executor) == jobs.digits()
        assert jobs.digits(executor=executor, precision=0.005) == jobs.digits(precision=0.005)


def test_precision_stops_at_the_first_chunk_that_reaches_it():
    calls = []
    samples = jobs.digits(precision=0.005, progress=lambda *call: calls.append(call))[0]
    assert samples == pytest.approx(2.576**2 * 0.632 * 0.368 / 0.005**2, abs=1500)
    assert calls[-1] == (samples, samples)
    assert calls[5] == pytest.approx((6000, samples), rel=0.05, abs=0)


def test_a_precision_out_of_reach():
    with pytest.warns(SpadeWarning, match="after 3,000 samples"):
        jobs.digits(precision=1e-4, samples=3000)
    with pytest.raises(SpadeError, match="precision wider than 1e-07"):
        jobs.digits(precision=1e-7)


def test_an_event_never_seen_needs_far_fewer_samples_than_its_first_interval_suggests():
    outcome = run_chunks(lambda g, n: 0, Sampling(precision=1e-6), 1000, 1, lambda o: 5.3 / o.samples)
    assert outcome.samples == pytest.approx(5.3e6, abs=1000)


def test_ctrl_c_keeps_the_samples_so_far():
    def press(done, expected):
        if done == 7000:
            raise KeyboardInterrupt

    samples, interrupted, *rest = jobs.digits(samples=10**9, progress=press)
    assert interrupted
    assert (samples, False, *rest) == jobs.digits(samples=7000)


SCRIPT = """
from sampling import jobs
from spade.sampling.executors import open_executor
with open_executor(2) as executor:
    print(jobs.digits(jobs.slow_survey, samples=10**9, executor=executor, progress=lambda *_: print(flush=True))[1])
"""


@pytest.mark.parametrize("whole_group", [True, False])
def test_no_worker_outlives_ctrl_c_or_a_killed_parent(whole_group):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(
        [sys.executable, "-c", SCRIPT], env=jobs.environment(), start_new_session=True, **pipes
    ) as run:
        run.stdout.readline()
        os.killpg(run.pid, signal.SIGINT) if whole_group else run.kill()
        # The workers hold the pipes too, so these end only when all have gone.
        output, errors = run.communicate(timeout=30)
    assert (output.strip(), errors) == ("True" if whole_group else "", "")


def test_faults_in_workers():
    with open_executor(2) as executor:
        with pytest.raises(SpadeError, match="no such thing"):
            jobs.digits(jobs.refuse, executor=executor)
        with pytest.raises(SpadeError, match="cannot be sent to workers"):
            jobs.digits(lambda generator, size: 0, executor=executor)
        with pytest.raises(SpadeError, match="workers stopped"):
            jobs.digits(jobs.die, executor=executor)
    assert not multiprocessing.active_children()


def test_map_is_ordered_and_lazy():
    with open_executor(2) as executor:
        assert list(islice(ordered_map(str, count(), executor), 50)) == list(map(str, range(50)))
        assert len(set(ordered_map(jobs.pid_of, range(6), executor)) - {os.getpid()}) == 2


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"samples": 0}, "the number of samples is 0; give a whole number, 1 or more"),
        ({"samples": 2.5}, "whole number"),
        ({"samples": True}, "whole number"),
        ({"samples": float("nan")}, "whole number"),
        ({"samples": 10**400}, "SPADE_MAX_SAMPLES"),
        ({"seed": -1}, "the seed is -1"),
        ({"level": 95}, "such as 0.99"),
        ({"level": "high"}, "such as 0.99"),
        ({"precision": 0}, "above 0"),
        ({"precision": float("nan")}, "above 0"),
        ({"executor": 4}, "concurrent.futures.Executor"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(SpadeError, match=message):
        Sampling(**settings)


def test_bad_numbers_of_jobs():
    for arguments, message in [((0,), "1 or more"), ((10**6,), "SPADE_MAX_JOBS"), ((2, "somewhere"), "give one")]:
        with pytest.raises(SpadeError, match=message):
            open_executor(*arguments)
