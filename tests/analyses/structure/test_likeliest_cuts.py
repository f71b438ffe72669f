"""The likeliest cuts and the bounds of a truncated diagram, against plain listing and the exact probability."""

import math
import random

import pytest
from support import model, near


def random_tree(seed, size):
    draw, names, lines = random.Random(seed), [f"x{i}" for i in range(size)], []
    chances = {name: draw.randint(1, 300) / 1000 for name in names}
    unused = list(names)
    while len(unused) > 1:
        members = {*unused[:3], *draw.sample(names, 2)}
        names.append(f"g{len(lines)}")
        lines.append(f"ATLEAST {names[-1]} {draw.randint(1, len(members) - 1)} {' '.join(sorted(members))}")
        unused = [*unused[3:], names[-1]]
    laws = ";".join(f"DIST {name} PROB {chance}" for name, chance in chances.items())
    return model(f"SYSTEM;{';'.join(lines)};END;{laws}"), chances


@pytest.mark.parametrize("by_exclusion", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_they_are_the_likeliest_of_all(seed, by_exclusion, monkeypatch):
    if by_exclusion:
        monkeypatch.setattr("spade.bdd.likeliest._PATIENCE", 1)
        monkeypatch.setattr("spade.bdd.function.StructureFunction.likeliest_cuts.__defaults__", (True,))
    tree, chances = random_tree(seed, 13)
    every = {frozenset(cut): math.prod(map(chances.get, cut)) for cut in tree.structure(limit=5000).cuts}
    found = tree.structure(limit=8)
    assert [cut.probability for cut in found.top_cuts] == near(sorted(every.values(), reverse=True)[:8])
    for cut in found.top_cuts:
        assert (cut.probability, cut.share) == near(
            (every[frozenset(cut.members)], cut.probability / found.probability)
        )


def test_a_billion_sets_are_not_listed(ask):
    gates = "OR g[i] x[i,1..10] FOR i IN 0..8;AND top g[0..8]"
    text = f"SYSTEM;{gates};END;DIST x[i,j] PROB j/100 FOR i IN 0..8, j IN 1..10"
    found = model(text).structure(limit=2)
    assert found.cut_count == 10**9
    assert [cut.probability for cut in found.top_cuts] == near([1e-9, 0.9e-9])
    assert max(map(len, ask(text, "structure").out.splitlines())) <= 100


@pytest.mark.parametrize("seed", range(6))
def test_a_truncated_diagram_bounds_the_probability(seed, monkeypatch):
    exact = random_tree(seed, 40)[0].structure().probability
    monkeypatch.setenv("SPADE_MAX_DIAGRAM_NODES", "40")
    monkeypatch.setattr("spade.bdd.construction._NODES_PER_STEP", 0)
    monkeypatch.setenv("SPADE_MAX_BOUND_NODES", "12")
    bounded = random_tree(seed, 40)[0].summary()
    assert bounded.method == "bounds"
    assert 0 <= bounded.values[0].low <= exact <= bounded.values[0].high <= 1
    assert bounded.values[0].high - bounded.values[0].low < 1
