"""Each command at a usual size and at ten times that: the processor time and the peak memory of its process."""

import os
import random
import subprocess
import tempfile
from functools import cache, partial
from pathlib import Path

from harness import SPADE, Row, main


def stages(n):
    """n forks of two tasks, one after another."""
    arcs = [f"ARC s{i} a{i}\nARC s{i} b{i}\nARC a{i} s{i + 1}\nARC b{i} s{i + 1}" for i in range(n)]
    times = [f"DIST a{i} EXP x\nDIST b{i} EXP {1 + i % 3}" for i in range(n)]
    return "\n".join(["GRAPH", *arcs, "END", *times, "EXIT * MAX", "DIST * ZERO", "BIND x 1"])


def pairs(n):
    """n redundant pairs in series."""
    gates = [f"PARALLEL p{i} a{i} b{i}" for i in range(n)]
    top = "SERIES top " + " ".join(f"p{i}" for i in range(n))
    facts = ["DIST * EXP x", "REPAIR * EXP 1", "DATA * TRIALS 500 FAILURES 1", "BIND x 1/1000"]
    return "\n".join(["SYSTEM", *gates, top, "END", *facts])


def samples(n):
    rng = random.Random(1)
    return "ms\n" + "\n".join(f"{rng.lognormvariate(3, 0.7):.3f}" for _ in range(n))


def small(n):
    return stages(2)


# What grows, the command, the file for a size, and the usual size.
JOBS = [
    ("check, stages", "check", stages, 1000),
    ("run, pairs", "run --at 1", pairs, 1000),
    ("run, table rows", "run --at 1:{n}:1", small, 2000),
    ("run numeric, stages", "run --at 100 --method numeric", stages, 100),
    ("run simulate, stages", "run --at 100 --method simulate --samples 1e5", stages, 100),
    ("sweep, points", "sweep --vary x=1:{n}:1 --at 1", small, 500),
    ("sensitivity, stages", "sensitivity", stages, 1000),
    ("draw, stages", "draw --format svg", stages, 50),
    ("structure, pairs", "structure --at 1", pairs, 500),
    ("export, pairs", "export", pairs, 1000),
    ("fit, samples", "fit", samples, 10_000),
    ("availability, pairs", "availability --at 1", pairs, 300),
    ("availability A2, pairs", "availability --at 100 --method events --samples 5e4", pairs, 20),
    ("confidence, pairs", "confidence --samples 1e5", pairs, 100),
]


@cache
def cost(command, make, n):
    """Processor seconds and megabytes, the least of two runs."""
    costs = []
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "input").write_text(make(n))
        for _ in range(2):
            words = [SPADE, *command.format(n=n).split(), "input"]
            child = subprocess.Popen(words, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
            _, status, usage = os.wait4(child.pid, 0)
            if status:
                raise RuntimeError(f"{command} failed at the size {n}")
            costs.append((usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024))
    return min(costs)


def seconds(command, make, n):
    return tuple(cost(command, make, size)[0] for size in (10 * n, n))


def megabytes(command, make, n):
    return tuple(cost(command, make, size)[1] for size in (10 * n, n))


ROWS = [
    Row(f"{title}: {10 * n:,} / {n:,}", None, partial(measure, command, make, n), unit)
    for title, command, make, n in JOBS
    for measure, unit in ((seconds, "s"), (megabytes, "MB"))
]

if __name__ == "__main__":
    main(ROWS)
