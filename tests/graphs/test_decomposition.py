"""Whichever evidence the decomposition returns is checked without it: the tree, or the N."""

import itertools
import math
import random

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import model, near

import spade
from spade.graphs.decomposition import decomposition_of
from spade.graphs.series_parallel import decompose, full_layers
from spade.graphs.shape import Series, Tangle, Task, fold_shape
from spade.model.blocks import ENTRANCE

nestings = st.recursive(
    st.none(), lambda parts: st.tuples(st.sampled_from("sp"), st.lists(parts, min_size=2, max_size=3)), max_leaves=12
)


def series_parallel_graph(nesting, graph):
    """Adds it to the graph, and returns its entrances and exits."""
    if nesting is None:
        graph.add_node(name := f"n{len(graph)}")
        return [name], [name]
    ends = [series_parallel_graph(part, graph) for part in nesting[1]]
    if nesting[0] == "p":
        return [n for first, _ in ends for n in first], [n for _, last in ends for n in last]
    for (_, last), (first, _) in itertools.pairwise(ends):
        graph.add_edges_from(itertools.product(last, first))
    return ends[0][0], ends[-1][1]


def text_of(graph, seed, rest):
    lines = [f"ARC {a} {b}" for a, b in graph.edges] + [f"ARC {node}" for node in nx.isolates(graph)]
    random.Random(seed).shuffle(lines)
    return ";".join(["GRAPH", *lines, "END", rest])


def precedences(shape):
    """The nodes under a shape, and every pair of them that it orders."""

    def combine(shape, parts):
        if isinstance(shape, Task):
            return [shape.name], set()
        pairs = set().union(*(ordered for _, ordered in parts))
        steps = itertools.combinations(range(len(parts)), 2) if isinstance(shape, Series) else ()
        if isinstance(shape, Tangle):
            waits = nx.DiGraph((before, i) for i, each in enumerate(shape.predecessors) for before in each)
            steps = nx.transitive_closure_dag(waits).edges
        pairs.update(pair for i, j in steps for pair in itertools.product(parts[i][0], parts[j][0]))
        return [node for nodes, _ in parts for node in nodes], pairs

    return fold_shape(shape, combine)


@given(nestings, st.integers())
def test_a_series_parallel_graph_is_rebuilt_from_its_tree(nesting, seed):
    series_parallel_graph(nesting, graph := nx.DiGraph())
    shape, obstacle, _ = decomposition_of(model(text_of(graph, seed, "EXIT * MIN"))._block)
    nodes, pairs = precedences(shape)
    assert obstacle is None
    assert sorted(nodes) == sorted(graph)
    assert set(nx.transitive_reduction(nx.DiGraph(pairs)).edges) == set(graph.edges)


@st.composite
def dags(draw):
    pairs = list(itertools.combinations([f"n{i}" for i in range(draw(st.integers(4, 8)))], 2))
    return nx.DiGraph(draw(st.lists(st.sampled_from(pairs), min_size=3, max_size=14, unique=True)))


def has_an_n(graph):
    order = set(nx.transitive_closure_dag(graph).edges)
    return any(
        {pair for pair in itertools.permutations((a, b, c, d), 2) if pair in order} == {(a, c), (b, c), (b, d)}
        for a, b, c, d in itertools.permutations(graph, 4)
    )


@settings(max_examples=300)
@given(dags(), st.integers())
def test_a_project_network_keeps_its_order_and_is_tangled_only_by_a_true_n(graph, seed):
    shape, obstacle, _ = decomposition_of(model(text_of(graph, seed, "EXIT * MAX"))._block)
    assert precedences(shape)[1] == set(nx.transitive_closure_dag(graph).edges)
    assert (obstacle is not None) == has_an_n(graph)


@settings(max_examples=300)
@given(dags(), st.integers())
def test_the_n_that_is_named_is_in_the_graph(graph, seed):
    block = model(text_of(graph, seed, "EXIT * MIN"))._block
    obstacle = decompose(block, block.successors, full_layers(block.successors)).obstacle
    if obstacle:
        rival, join, fork, aside = obstacle
        assert {(fork, join), (fork, aside), (rival, join)} <= set(nx.transitive_closure_dag(graph).edges)
        assert obstacle.rival != obstacle.fork != ENTRANCE
        assert obstacle.aside != obstacle.join


@settings(max_examples=25)
@given(dags(), st.sampled_from(["MAX", "PROB"]))
def test_any_graph_of_one_kind_of_exit_agrees_with_its_simulation(graph, kind):
    rng, size = np.random.default_rng(1), 40_000
    rate = {node: 1 + int(node[1:]) % 3 for node in graph}
    nx.set_node_attributes(graph, {node: f"EXP {rate[node]}" for node in graph}, "dist")
    nx.set_node_attributes(graph, {node: kind for node in graph if graph.out_degree(node) > 1}, "exit")
    entrances = [node for node in graph if not graph.in_degree(node)]
    graph.add_edges_from(("start", node) for node in entrances)
    graph.nodes["start"].update(dist="ZERO", exit=kind)
    remaining = {}
    for node in reversed(list(nx.topological_sort(graph))):
        onward = np.array([remaining[head] for head in graph[node]] or [np.zeros(size)])
        weights = np.arange(1, len(onward) + 1)
        if kind == "PROB":
            for head, weight in zip(graph[node], weights, strict=False):
                graph.edges[node, head]["prob"] = f"{weight}/{weights.sum()}" if "exit" in graph.nodes[node] else None
            onward = onward[rng.choice(len(onward), size, p=weights / weights.sum()), np.arange(size)][None]
        remaining[node] = onward.max(axis=0) + (rng.exponential(1 / rate[node], size) if node in rate else 0)
    network = spade.from_networkx(graph)
    time = network.solve(method="exact")
    assert time.mean() == pytest.approx(remaining["start"].mean(), rel=0.02, abs=0)
    assert time.cdf(time.mean()) == pytest.approx(np.mean(remaining["start"] <= time.mean()), abs=0.012)
    if kind == "PROB":
        paths = network.summary(paths=True).paths
        assert len(paths) == sum(1 for end in graph if not graph[end] for _ in nx.all_simple_paths(graph, "start", end))
        assert sum(path.probability * path.mean for path in paths) == near(time.mean())


INNER_JOIN = (
    "GRAPH;ARC s a;ARC s b;ARC s d;ARC a c;ARC b c;END;DIST s ZERO;DIST a EXP 1;DIST b EXP 2;DIST c EXP 3;DIST d EXP 4"
)
a, b, c, d = map(spade.exp, (1, 2, 3, 4))


@pytest.mark.parametrize(
    ("exit", "expected"),
    [
        ("MIN", spade.minimum(spade.minimum(a, b) + c, d)),
        ("MAX", spade.maximum(spade.maximum(a, b) + c, d)),
        ("PROB;PROB s a .1;PROB s b .3", spade.choice([(0.1, a + c), (0.3, b + c), (0.6, d)])),
        ("PROB;PROB s a 0;PROB s b 0", d),
    ],
)
def test_branches_that_join_early(exit, expected):
    assert model(f"{INNER_JOIN};EXIT s {exit}").solve().terms == expected.terms


def test_an_arc_that_skips_takes_no_time():
    text = "GRAPH;ARC a b;ARC b c;ARC a c;END;DIST a EXP 1;DIST b EXP 2;DIST c EXP 3;EXIT a "
    assert model(text + "PROB;PROB a c .25").solve().mean() == near(1 + 0.75 / 2 + 1 / 3)
    with pytest.warns(spade.SpadeWarning, match="always wins"):
        assert model(text + "MIN").solve().terms == (a + c).terms


def test_a_full_layer_needs_equal_probabilities_however_they_are_written():
    text = "GRAPH;ARC a c;ARC a d;ARC b c;ARC b d;END;EXIT ENTRANCE MAX;EXIT * PROB;PROB a c .3;"
    text += "DIST a EXP 1;DIST b EXP 2;DIST c EXP 3;DIST d EXP 4;"
    assert model(text + "PROB b d .7").solve().terms == (spade.maximum(a, b) + spade.choice([(0.3, c), (0.7, d)])).terms
    with pytest.raises(spade.SpadeError, match="same exit and probabilities"):
        model(text + "PROB b d .6").solve()


def test_kofn_copies_the_next_node_alone():
    time = model("GRAPH;ARC a b;ARC b c;END;EXIT a KOFN 2, 5;DIST a EXP 1;DIST b EXP 2;DIST c EXP 3").solve()
    assert time.mean() == near(1 + 1 / 10 + 1 / 8 + 1 / 3)


def test_paths_are_named_by_their_innermost_choices_in_the_order_of_the_arcs():
    text = "GRAPH;ARC s y;ARC s x;ARC x p;ARC x q;ARC y j;ARC p j;ARC q j;ARC j u;ARC j v;END;"
    paths = model(text + "EXIT * PROB;PROB s y .5;PROB x p .2;PROB j u .1;DIST * EXP 1").summary(paths=True).paths
    assert [path.nodes for path in paths] == [(first, second) for first in "ypq" for second in "uv"]
    assert [path.probability for path in paths] == near([0.05, 0.45, 0.01, 0.09, 0.04, 0.36])
    assert [path.mean for path in paths] == [4, 4, 5, 5, 5, 5]


def test_depth_needs_no_recursion():
    depth = 2500
    arcs = [f"ARC f{i} u{i};ARC u{i} j{i};ARC f{i} f{i + 1};ARC j{i + 1} j{i}" for i in range(depth)]
    rates = [f"DIST u{i} EXP {1 + i % 2}" for i in range(depth + 1)]
    last = f"ARC f{depth} u{depth};ARC u{depth} j{depth}"
    time = model(";".join(["GRAPH", *arcs, last, "END", "EXIT * MIN", *rates, "DIST * ZERO"])).solve()
    assert time.mean() == near(1 / 3751)
    assert time.sf(0.001) == near(math.exp(-3.751))


def test_the_moments_of_a_series_need_no_convolution(monkeypatch):
    monkeypatch.setenv("SPADE_MAX_TERMS", "10")
    chain = ";".join(f"ARC n{i} n{i + 1};DIST n{i} EXP {i}" for i in range(1, 600))
    time = model(f"GRAPH;{chain};END;DIST * ZERO").solve(method="exact")
    assert time.var() == near(math.fsum(1 / i**2 for i in range(1, 600)))
    with pytest.raises(spade.SpadeError, match="up to 600 terms"):
        time.cdf(1)
