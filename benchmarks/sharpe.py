"""SHARPE files: python benchmarks/sharpe.py [words of a row's title].

WSN may name a file that ends in `loop t,0,10000,0.25`, in place of the network here. MANUAL may name a folder of small
files, in place of the examples.
"""

import itertools
import os
import sys
import tempfile
from pathlib import Path

from harness import EXAMPLES, SPADE, Row, fastest, main

LOOP = "loop t,0,10000,0.25"


def network():
    """Ten devices, each a chain, and 252 ways through five of them."""
    lines = ["format 8"]
    for i in range(10):
        lines += [
            f"markov m{i} readprobs",
            f"up down {i + 1}e-4",
            "down up .02",
            "reward",
            "down 1",
            "end",
            "up 1",
            "end",
        ]
    lines += ["ftree net(t)", *(f"repeat d{i} prob(exrt(t; m{i}))" for i in range(10))]
    ways = list(itertools.combinations(range(10), 5))
    lines += [f"or w{j} {' '.join(f'd{i}' for i in way)}" for j, way in enumerate(ways)]
    lines += [f"and cut {' '.join(f'w{j}' for j in range(len(ways)))}", "or top cut d0", "end"]
    return "\n".join([*lines, LOOP, "expr 1 - tvalue(t; net; t)", "end", "end"])


def long_loop(format):
    text = Path(os.environ["WSN"]).read_text() if "WSN" in os.environ else network()
    assert LOOP in text
    with tempfile.TemporaryDirectory() as folder:
        long, short = Path(folder, "long.sharpe"), Path(folder, "short.sharpe")
        long.write_text(text)
        short.write_text(text.replace(LOOP, "loop t,0,10000,25"))
        return tuple(fastest(SPADE, "run", path, "--format", format) for path in (long, short))


def start_up():
    paths = Path(os.environ.get("MANUAL", EXAMPLES)).glob("*.sharpe")
    slowest = max(fastest(SPADE, "run", path) for path in paths if "pfqn" not in path.read_text())
    return slowest, fastest(sys.executable, "-c", "import sympy")


ROWS = [
    Row("40,001 values against 401, as text", 5, lambda: long_loop("text")),
    Row("40,001 values against 401, as JSON", 5, lambda: long_loop("json")),
    Row("the slowest small file against import sympy", 2, start_up),
]

if __name__ == "__main__":
    main(ROWS)
