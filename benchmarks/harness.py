"""What the benchmarks share. Each benchmark file defines ROWS and ends with `main(ROWS)`."""

import json
import resource
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

SPADE = str(Path(sys.executable).with_name("spade"))
EXAMPLES = Path(__file__).resolve().parent.parent / "examples"


class Row(NamedTuple):
    title: str
    target: float | None  # the largest ratio allowed; None for a ratio that is only reported
    measure: Callable[[], tuple[float, float]]  # SPADE's figure and the figure it is compared with
    unit: str = "s"


class Timing(NamedTuple):
    seconds: float
    answer: float
    megabytes: float


def process(*words, timeout=900):
    """The wall time and the output of one command."""
    start = time.perf_counter()
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True, timeout=timeout)
    if done.returncode:
        raise RuntimeError((done.stderr.strip().splitlines() or [f"exit {done.returncode}"])[-1])
    return time.perf_counter() - start, done.stdout


def fastest(*words, runs=3):
    return min(process(*words)[0] for _ in range(runs))


def timed(job, *arguments, warm_up=None, runs=3):
    """The best Timing of `job()(*arguments)`, each in a fresh process.

    `job` is a function of the benchmark file that does its imports and returns the work, which returns a number.
    """
    request = json.dumps([job.__name__, warm_up, arguments])
    outputs = (process(sys.executable, sys.argv[0], "--job", request)[1] for _ in range(runs))
    # A peer may print warnings first.
    return min(Timing(*json.loads(output.splitlines()[-1])) for output in outputs)


def _time_here(name, warm_up, arguments):
    work = getattr(sys.modules["__main__"], name)()
    if warm_up is not None:
        work(*warm_up)
    start = time.perf_counter()
    answer = float(work(*arguments))
    seconds = time.perf_counter() - start
    print(json.dumps([seconds, answer, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024]))


def main(rows):
    """Measure the rows whose titles hold a word of the command line, or all."""
    if sys.argv[1:2] == ["--job"]:
        _time_here(*json.loads(sys.argv[2]))
        return
    missed = 0
    for row in rows:
        if sys.argv[1:] and not any(word in row.title for word in sys.argv[1:]):
            continue
        try:
            ours, theirs = row.measure()
        except (RuntimeError, OSError, subprocess.TimeoutExpired) as error:
            print(f"{row.title}: not measured: {error}", flush=True)
            missed += 1
            continue
        met = row.target is None or ours / theirs <= row.target
        verdict = "" if row.target is None else f", target {row.target:g}: {'met' if met else 'MISSED'}"
        print(
            f"{row.title}: {ours:.3g} {row.unit} / {theirs:.3g} {row.unit} = {ours / theirs:.3g}{verdict}", flush=True
        )
        missed += not met
    sys.exit(1 if missed else 0)
