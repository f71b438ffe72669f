"""The three engines check each other on seeded random models."""

import random

import pytest
from support import model

CLOSED = ["EXP 1", "EXP 5/2", "ERLANG 3, 4", "ZERO", "GEN .9,0,0 \\ -.7,0,-2"]
GENERAL = ["CONST .7", "UNIFORM .2, 1", "WEIBULL shape=.8, scale=1", "LOGNORMAL mu=-1, sigma=.6", "PERT 0, 1, 3"]


def random_model(seed, laws):
    rng, arcs, statements = random.Random(seed), [], []

    def node(law):
        statements.append(f"DIST n{len(statements)} {law}")
        return f"n{len(statements) - 1}"

    def piece(depth):
        if depth == 0:
            return (node(rng.choice(laws)),) * 2
        first, last = node(rng.choice(laws)), node("ZERO")
        branches = [piece(rng.randrange(depth)) for _ in range(3)]
        arcs.extend(f"ARC {first} {start};ARC {end} {last}" for start, end in branches)
        probabilities = f"PROB;PROB {first} {branches[0][0]} .2;PROB {first} {branches[1][0]} .5"
        statements.append(f"EXIT {first} {rng.choice(['MAX', 'MIN', 'KOFN 2, 3', probabilities])}")
        return first, last

    piece(2)
    return model(";".join(["GRAPH", *arcs, "END", *statements]))


QUESTION = {"at": [0.4, 1.4, 3], "quantiles": [0.5]}


def figures(summary):
    return [summary.mean, summary.variance, *(point.cdf for point in summary.values), summary.quantiles[0].t]


@pytest.mark.parametrize("seed", range(8))
def test_the_numeric_bound_holds_against_the_exact_answer(seed):
    example = random_model(seed, CLOSED)
    exact, numeric = (example.summary(method=method, **QUESTION) for method in ("exact", "numeric"))
    assert numeric.error < 1e-8
    for truth, figure in zip(figures(exact), figures(numeric), strict=True):
        assert abs(figure - truth) <= figure.error + 1e-15 * truth


@pytest.mark.parametrize("seed", range(8))
def test_the_simulations_intervals_hold_the_best_answer(seed):
    example = random_model(seed, CLOSED + GENERAL * (seed % 4))
    best, simulated = (
        example.summary(**QUESTION),
        example.summary(method="simulate", samples=50_000, level=0.9999, **QUESTION),
    )
    assert best.method != simulated.method == "simulate"
    for truth, figure in zip(figures(best), figures(simulated), strict=True):
        assert abs(figure - truth) <= figure.error + truth.error + 1e-12
