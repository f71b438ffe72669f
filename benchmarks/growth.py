"""Each command at a usual size and at ten times that: the processor time and the peak memory of its process."""

import os
import random
import subprocess
import tempfile
from functools import cache, partial
from pathlib import Path

from harness import EXAMPLES, SPADE, Row, main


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


def lives(n):
    rng = random.Random(1)
    times = (rng.weibullvariate(1000, 2) for _ in range(n))
    return "hours,state\n" + "\n".join(f"{min(t, 1200):.2f},{'FS'[t > 1200]}" for t in times)


def parts(n):
    rows = (f"p{i},{('left', 'right', 'shared')[i % 3]},{1 + i % 4},{1 + i % 97}" for i in range(n))
    model = (EXAMPLES / "parts-list.spade").read_text(encoding="utf-8")
    return {"input": model, "parts-list.csv": "\n".join(["Part,Board,Quantity,FIT", *rows])}


def queues(n):
    """Two queues in a row, with about n states."""
    return f"""MARKOV line
        STATE a IN 0..{n // 50 - 1} = 0
        STATE b IN 0..49 = 0
        EVENT come WHEN a < {n // 50 - 1} RATE 1 DO a = a + 1
        EVENT move WHEN a > 0 and b < 49 RATE 2 DO a = a - 1, b = b + 1
        EVENT go WHEN b > 0 RATE 3 DO b = b - 1
        REWARD jobs a + b
        END"""


def spares(n):
    """In Galileo: n units in series, each with a warm spare."""
    gates = [f"g{i} wsp a{i} b{i};\na{i} lambda={1 + i % 9}e-4 dorm=0;\nb{i} lambda=1e-4 dorm=.5;" for i in range(n)]
    return "\n".join(["toplevel top;", f"top or {' '.join(f'g{i}' for i in range(n))};", *gates])


def tested(n):
    """Pairs with common causes and proof tests."""
    causes = "\n".join(f"COMMON c{i} BETA(.1) a{i} b{i}" for i in range(n))
    return pairs(n).replace("END", f"{causes}\nEND\nTEST * EVERY 10\nMISSION 100")


def uncertain(n):
    return pairs(n) + "\nUNCERTAIN x LOGNORMAL median=1e-3, ef=3"


def event_tree(n):
    """In Open-PSA: n barriers in a row, which share their power. A sequence ends at the first that holds."""
    events = "".join(f'<define-functional-event name="f{i}"/><define-sequence name="s{i}"/>' for i in range(n))
    forks = "".join(
        f'<fork functional-event="f{i}"><path state="works"><collect-formula><not><gate name="g{i}"/></not>'
        f'</collect-formula><sequence name="s{i}"/></path>'
        f'<path state="fails"><collect-formula><gate name="g{i}"/></collect-formula>'
        for i in range(n)
    )
    gates = "".join(
        f'<define-gate name="g{i}"><or><basic-event name="e{i}"/><basic-event name="e{n}"/></or></define-gate>'
        for i in range(n)
    )
    data = "".join(f'<define-basic-event name="e{i}"><float value="0.1"/></define-basic-event>' for i in range(n + 1))
    return (
        '<opsa-mef><define-initiating-event name="start" event-tree="tree"/><define-event-tree name="tree">'
        f'{events}<define-sequence name="loss"/><initial-state>{forks}<sequence name="loss"/>{"</path></fork>" * n}'
        f"</initial-state></define-event-tree>"
        f'<define-fault-tree name="all">{gates}{data}</define-fault-tree></opsa-mef>'
    )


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
    ("run, rows of a TABLE", "run --at 1000", parts, 1000),
    ("run, Galileo spares", "run --at 100", spares, 100),
    ("rewards, states", "rewards", queues, 10_000),
    ("availability, tested pairs", "availability", tested, 50),
    ("sequences, barriers", "sequences", event_tree, 8),
    ("fit life data, rows", "fit --family best --status state", lives, 10_000),
    ("optimize, pairs", "optimize --over x=1e-4:1e-2 --minimize unavailability+1e-9/x", pairs, 20),
    ("uncertainty, pairs", "uncertainty --at 10", uncertain, 100),
    ("report, pairs", "report -o page.html --at 10", pairs, 20),
]


@cache
def cost(command, make, n):
    """Processor seconds and megabytes, the least of two runs."""
    costs = []
    with tempfile.TemporaryDirectory() as folder:
        files = make(n)
        for name, text in (files if isinstance(files, dict) else {"input": files}).items():
            Path(folder, name).write_text(text)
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
