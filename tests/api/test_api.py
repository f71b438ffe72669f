import math
from decimal import Decimal
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
import sympy
from scipy import stats
from support import model, near

import spade

ONE = "GRAPH;ARC a;END;DIST a EXP x"


@pytest.mark.parametrize(
    "value",
    [
        0.1,
        "1/10",
        ".1",
        Fraction(1, 10),
        Decimal("0.1"),
        sympy.Rational(1, 10),
        np.float64(0.1),
        np.float32(0.1),
        sympy.Float(0.1),
    ],
)
def test_a_float_means_its_shortest_decimal(value):
    assert model(ONE).solve({"x": value}).terms == spade.exp(value).terms == ((1, 0, 0), (-1, 0, Fraction(-1, 10)))


def test_scalars_give_floats_and_arrays_keep_their_shape():
    time = spade.exp(2)
    assert all(
        type(value) is float for value in (time.cdf(1), time.sf(np.int64(1)), time.ppf(0.5), time.mean(), time.p_zero)
    )
    grid = np.array([[-1, 0], [1, np.inf]])
    for name in ("cdf", "sf", "pdf"):
        assert getattr(time, name)(grid) == near(getattr(stats.expon(scale=0.5), name)(grid))
    assert time.ppf([0, 0.5, 1]) == near(stats.expon(scale=0.5).ppf([0, 0.5, 1]))
    assert time.cdf([]).shape == (0,)


def test_parts_are_independent_even_if_they_are_one_object():
    x = spade.exp(1)
    assert (x + x).terms == sum([x, x]).terms == spade.erlang(2, 1).terms
    assert spade.maximum(x, x).mean() == 1.5
    assert repr(spade.minimum([x, x])) == "<Distribution F(t) = 1 - exp(-2*t)>"


def test_from_networkx_takes_text_distributions_and_numbers():
    graph = nx.DiGraph([("in", (0, 1), {"prob": 0.25}), ("in", 'say "b"'), ((0, 1), 7), ('say "b"', 7)])
    graph.nodes["in"].update(dist="EXP 2*mu", exit="PROB")
    nx.set_node_attributes(graph, {(0, 1): spade.erlang(2, 1), 'say "b"': stats.uniform(0, 2), 7: 3}, "dist")
    network = spade.from_networkx(graph, bind={"mu": 1})
    assert network.solve().mean() == near(0.5 + 0.25 * 2 + 0.75 * 1 + 3, 1e-9)
    assert network.variables == ("mu",)


def test_a_missing_duration_is_an_error_not_a_default():
    graph = nx.DiGraph([("a", "b")])
    nx.set_node_attributes(graph, {"a": {"dist": "EXP 1"}, "b": {"dsit": "EXP 1"}})
    with pytest.raises(spade.SpadeError, match="b has no DIST"):
        spade.from_networkx(graph).solve()
    graph.nodes["b"]["dist"] = "EXP 1\nBIND x 1"
    with pytest.raises(spade.SpadeError, match="line break"):
        spade.from_networkx(graph)


def test_an_error_has_its_place_and_its_fellows(tmp_path):
    (tmp_path / "m.spade").write_text("GRAPH\nARC a b\nEND\nDIST a EXP -1\nDIST b PROB 2\n")
    with pytest.raises(spade.SpadeError) as caught:
        spade.load(tmp_path / "m.spade").solve()
    assert (caught.value.file, caught.value.line, caught.value.column) == (str(tmp_path / "m.spade"), 4, 12)
    assert [fault.line for fault in caught.value.faults] == [4, 5]


@pytest.mark.parametrize(
    "mistake",
    [
        lambda: spade.exp(-1),
        lambda: spade.exp(float("nan")),
        lambda: spade.exp(None),
        lambda: spade.exp(sympy.sin(sympy.Symbol("x"))),
        lambda: spade.exp(sympy.Symbol("a b")),
        lambda: spade.erlang(1.5, 1),
        lambda: spade.maximum(),
        lambda: spade.maximum(spade.exp(1), object()),
        lambda: spade.kofn(3, [spade.exp(1)] * 2),
        lambda: spade.choice([(0.5, spade.exp(1)), (0.6, spade.exp(2))]),
        lambda: spade.choice([spade.exp(1)]),
        lambda: spade.from_scipy(stats.norm()),
        lambda: spade.from_networkx(nx.Graph()),
        lambda: spade.exp(1).cdf(["a"]),
        lambda: spade.exp(1).rvs(-1),
        lambda: spade.exp(1).bind({"x": 1}),
        lambda: model(ONE).solve({"x": 1}, method="best"),
        lambda: model(ONE).solve([1]),
        lambda: spade.load(3),
        lambda: spade.exp(1).bind(3),
        lambda: spade.exp(1).cdf([10**400]),
        lambda: spade.load("absent.spade"),
    ],
)
def test_bad_arguments_raise_spade_errors(mistake):
    with pytest.raises(spade.SpadeError):
        mistake()


def test_results_near_the_ends_of_the_doubles():
    assert (spade.exp(1e-200).std(), spade.exp(1e200).std()) == (1e200, 1e-200)
    assert spade.exp(1e-305).ppf([0.5])[0] == near(1e305 * np.log(2))


def test_the_masses_of_a_time_that_is_only_drawn():
    text = "SYSTEM\nSPARE top a b\nEND\nDIST * WEIBULL shape=2, scale=1\nDORMANT b .5"
    life = spade.loads(text).solve(method="simulate", samples=200)
    assert (life.p_zero, life.p_infinite, life.cdf(math.inf)) == (0, 0, 1)
