"""Dynamic fault trees: DFT=folder python benchmarks/dynamic.py. It needs stormpy, and the folder's Galileo files.

A file `storm.tsv` there has the columns file, t and storm; the trees whose `storm` is ok are timed.
"""

import csv
import os
import statistics
from functools import cache
from pathlib import Path

from harness import Row, main, timed

EXAMPLE = str(Path(__file__).resolve().parent.parent / "examples" / "two-servers.dft")


def by_spade():
    import spade

    def work(path, t):
        life = spade.load(path).solve()
        life.mean()
        return life.cdf(t)

    return work


def by_storm():
    import stormpy.dft

    def work(path, t):
        tree = stormpy.dft.prepare_for_analysis(stormpy.dft.load_dft_galileo_file(path))
        asked = stormpy.parse_properties(f'Pmin=? [F<={t} "failed"]; Tmin=? [F "failed"]')
        return stormpy.dft.analyze_dft(tree, asked)[0]

    return work


@cache
def seconds():
    folder = Path(os.environ.get("DFT", "."))
    rows = csv.DictReader((folder / "storm.tsv").read_text().splitlines(), delimiter="\t")
    trees = [(str(folder / row["file"]), float(row["t"])) for row in rows if row["storm"] == "ok"]
    return [[timed(job, *tree, warm_up=[EXAMPLE, 1], runs=1).seconds for tree in trees] for job in (by_spade, by_storm)]


main(
    [
        Row("unreliability and MTTF of all trees, beside Storm", 0.5, lambda: tuple(map(sum, seconds()))),
        Row("the median tree", None, lambda: tuple(map(statistics.median, seconds()))),
    ]
)
