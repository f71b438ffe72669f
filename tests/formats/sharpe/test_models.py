"""Each kind of model against a formula, an enumeration or a matrix exponential."""

import itertools
import math
import random

import numpy as np
import pytest
from scipy.linalg import expm
from support import near

import spade

pytestmark = pytest.mark.filterwarnings("ignore::spade.SpadeWarning")


def test_k_counts_what_works_in_a_block_and_what_fails_in_a_tree(values):
    block, tree = "block b|comp x exp(1)|kofn top 1,3,{}|end", "ftree f|basic x exp(1)|kofn top 1,3,{}|end"
    for inputs in ("x", "x x x"):
        assert values(f"{block}|{tree}|expr mean(b), mean(f)".format(inputs, inputs)) == near([11 / 6, 1 / 3])


def test_many_copies_or_a_variable_number_of_them(values):
    block = "block b(n)|comp x exp(1)|series s x x|kofn top n-1,n,s|end|block c|comp y cdf(b; 3)|end"
    assert values(f"{block}|expr mean(b; 50), mean(c)") == near([(1 / 50 + 1 / 49) / 2, (1 / 3 + 1 / 2) / 2])


def test_a_basic_event_is_copied_and_a_repeat_event_is_not(values):
    tree = "ftree f|{} a prob(.1)|basic b prob(.5)|{}or g a b|and top g {}|end|expr sysprob(f)"
    assert values(tree.format("basic", "", "a")) == near([0.55 * 0.1])
    assert values(tree.format("repeat", "", "a")) == near([0.1])
    assert values(tree.format("basic", "transfer a c|", "c")) == near([0.1])
    assert values(tree.format("basic", "transfer c a|", "c")) == near([0.1])


@pytest.mark.parametrize("seed", range(12))
def test_a_random_tree_against_conditioning_on_its_repeat_events(seed, script, values):
    generator = random.Random(seed)
    events = {f"e{i}": (generator.choice(["basic", "repeat"]), generator.randint(1, 9) / 10) for i in range(4)}
    gates = {}
    for i in range(5):
        inputs = generator.sample([*events, *gates], 2) + list(gates)[-1:]
        inputs = list(dict.fromkeys(inputs))
        gates[f"g{i}"] = generator.randint(1, len(inputs)), inputs
    lines = [f"{kind} {name} prob({p})" for name, (kind, p) in events.items()]
    lines += [f"kofn {name} {k},{len(inputs)}, {' '.join(inputs)}" for name, (k, inputs) in gates.items()]

    def chance(name, fixed):
        if name in events:
            return fixed.get(name, events[name][1])
        k, inputs = gates[name]
        counts = np.ones(1)
        for q in (chance(each, fixed) for each in inputs):
            counts = np.convolve(counts, [1 - q, q])
        return counts[k:].sum()

    shared, expected = [name for name, (kind, _) in events.items() if kind == "repeat"], 0
    for states in itertools.product((0, 1), repeat=len(shared)):
        fixed = dict(zip(shared, states, strict=True))
        expected += chance("g4", fixed) * math.prod(events[e][1] if x else 1 - events[e][1] for e, x in fixed.items())
    text = f"ftree f|{'|'.join(lines)}|end|expr sysprob(f)"
    assert values(text) == near([expected])
    assert spade.loads(script(text).export()).summary().p_zero == near(expected)


def test_copies_of_copies_cost_nothing(values):
    kinds, expected = ["parallel", "series"] * 9, 1 - math.exp(-0.97)
    for kind in kinds:
        expected = expected**2 if kind == "parallel" else expected * (2 - expected)
    gates = "|".join(f"{kind} g{i + 1} g{i} g{i}" for i, kind in enumerate(kinds))
    assert values(f"block b|comp g0 exp(1)|{gates}|end|expr value(.97; b)") == near([expected], 1e-11)


@pytest.mark.parametrize("seed", range(8))
def test_a_random_reliability_graph_against_all_its_states(seed, values):
    generator = random.Random(seed)
    inner = [tuple(generator.sample("abc", 2)) for _ in range(4)]
    ends, both = [("s", "a"), ("s", "b"), ("s", "c"), ("b", "t"), ("c", "t"), ("a", "t")], seed % 5
    edges, expected = ends + inner, 0
    chances = [generator.randint(2, 9) / 10 for _ in edges]
    for works in itertools.product((0, 1), repeat=len(edges)):
        arcs = [
            *itertools.compress(edges, works),
            *(e[::-1] for e in itertools.compress(edges[::-1][:both], works[::-1])),
        ]
        reached = {"s"}
        for _ in range(4):
            reached |= {head for tail, head in arcs if tail in reached}
        expected += ("t" not in reached) * math.prod(1 - q if up else q for q, up in zip(chances, works, strict=True))
    lines = [f"{tail} {head} prob({q})" for (tail, head), q in zip(edges, chances, strict=True)]
    lines.insert(len(lines) - both, "bidirect")
    assert values(f"relgraph r|{'|'.join(lines)}|end|expr sysprob(r)") == near([expected], 1e-12)


def test_a_graph_with_two_entrances_copies_and_paths(values):
    graph = "graph g(p)|a b|a c|z y|end|exit E.g max|exit a prob|exit z kofn 1,2|prob a b p|dist a zero|dist z zero"
    laws = "dist b exp(1)|dist c zero|dist y exp(1)|multpath|end"
    # The larger of the rates 1 and 2 has the mean 7/6.
    found = values(f"{graph}|{laws}|cdf(g; .25)")
    assert [found[i] for i in (0, 2, 3, 5, 6)] == near([7 / 24 + 3 / 8, 0.25, 7 / 6, 0.75, 0.5])


@pytest.mark.parametrize("terms", ["1,0,0 -1,0,-r", "1, 0, 0, -1, 0, -r,", "\\|1,0,0\\|-2,0,-r + 0\\|(2-1),0,-r"])
def test_the_terms_of_gen(terms, values):
    assert values(f"poly exp(r) gen {terms}|block b|comp x exp(4)|end|expr mean(b)") == [0.25]


_CHAIN = "markov m|a b 1|b a 2|b c 1|a d 1/2|reward default 0|a 2|end|a .75|b .25|end|"
_RATES = np.array([[-1.5, 1, 0, 0.5], [2, -3, 1, 0], [0, 0, 0, 0], [0, 0, 0, 0]])
_START = np.array([0.75, 0.25, 0, 0])


def test_a_chain_with_rewards_and_two_ends(values):
    at_one, times = _START @ expm(_RATES), np.linalg.inv(-_RATES[:2, :2])
    ends = _START[:2] @ times @ _RATES[:2, 2]
    mean = _START[:2] @ times @ times @ _RATES[:2, 2] / ends
    total = 2 * (_START - at_one)[:2] @ times[:, 0]
    asked = "expr value(1; m, a), tvalue(1; m, c), value(1; m), exrt(1; m), cexrt(1; m), prob(m, c), mean(m, c)"
    expected = [at_one[0], at_one[2], at_one[2:].sum(), 2 * at_one[0], total, ends, mean]
    assert values(_CHAIN + asked) == near(expected, 1e-12)
    used = "block u|comp x cdf(m, c)|end|expr mean(u), value(1; u)|eval(m, c) 1 1 1"
    assert values(_CHAIN + used) == near([mean, at_one[2] / ends, at_one[2] / ends], 1e-12)


def test_the_reward_until_absorption_skips_states_that_earn_nothing(values):
    # Once in a, which 11 of 12 reach, the reward is exponential with the rate (3/2 - 2/3)/2.
    assert values(_CHAIN + "expr rvalue(1; m)") == near([1 - 11 / 12 * math.exp(-5 / 12)])


def test_the_time_of_leaving_a_state(values):
    assert values("markov m|a b 1|a c 3|b c 2|end|end|lcdf(m, b)") == near([1 / 4 + 1 / 2, 1 / 16 + 1 / 4])


@pytest.mark.parametrize("start", ["", "|end", "|0 1|end"])
def test_an_irreducible_chain_may_have_a_second_section(start, values):
    assert values(f"markov m|0 1 1|1 0 3|end{start}|expr sum(i, 0, 1, i * prob(m, $i)), prob(m, $(1-1))") == [
        0.25,
        0.75,
    ]


def test_a_large_chain(values):
    arcs = "|".join(f"{i} {i + 1} 1|{i + 1} {i} 2" for i in range(70))
    rates = np.diag(np.ones(70), 1) + np.diag(np.full(70, 2.0), -1)
    expected = expm(3 * (rates - np.diag(rates.sum(axis=1))))[0, 1]
    found = values(f"markov m readprobs|{arcs}|end|0 1|end|expr tvalue(3; m, 1), prob(m, 0)")
    assert found == near([expected, 0.5], 1e-8)


def test_a_net_is_a_queue_with_two_servers(values):
    net = "srn q|wait 0|busy 0|idle 2|end|come ind 3 guard #(wait) < 1|go dep busy 2|end|begin ind 1|end"
    arcs = "wait begin 1|idle begin 1|busy go 1|end|come wait 1|begin busy 1|go idle 1|end|end"
    p = np.array([1, 3 / 2, 9 / 8, 27 / 32]) / (143 / 32)
    asked = "expr etok(q, busy), prempty(q, idle), tput(q, come), tput(q, begin), util(q, go)"
    assert values(f"{net}|{arcs}|{asked}") == near([p @ [0, 1, 2, 2], p[2:].sum(), *[3 * (1 - p[3])] * 2, 1 - p[0]])


def test_weights_priorities_inhibitors_and_counts_that_depend_on_the_marking(values):
    net = "srn n|p 3|a 0|b 0|c 0|end|t dep a 1|end|x ind 1 priority 2|y ind 3 priority 2|z ind 9 priority 1|end"
    arcs = "p x #(p)+1-1|p y 3|p z 3|a t 1|end|x a #(p)|y b 1|z c 1|end|a x 1|end"
    net = net.replace("x ind 1", "x ind 1 guard #(p)")
    assert values(f"{net}|{arcs}|expr etok(n, b), etok(n, c), mean(n)") == near([0.75, 0, 11 / 6 / 4])


def test_importances(values):
    tree = "ftree f|repeat a exp(1)|basic b prob(.1)|or top a b|end"
    q = 1 - math.exp(-1)
    found = values(f"{tree}|expr bimpt(1; f, a), cimpt(1; f, a), simpt(1; f, a)")
    assert found == near([0.9, 0.9 * q / (q + 0.1 - 0.1 * q), 0.5])


def test_initial_probabilities_that_are_left_at_zero_allow_the_steady_state_alone(values):
    chain = "bind first 0|markov m readprobs|u d 1|d u 2|reward|u 1|end|u first|d 0|end"
    assert values(f"{chain}|expr exrss(m)") == [2 / 3]
    with pytest.raises(spade.SpadeError, match="no initial probabilities"):
        values(f"{chain}|expr exrt(1; m)")


def test_a_repeat_event_counts_each_time_that_a_kofn_lists_it(values):
    tree = "ftree f(k)|repeat r prob(.25)|basic a prob(.5)|kofn top k,3,r r a|end"
    assert values(f"{tree}|expr sysprob(f; 1), sysprob(f; 2), sysprob(f; 3)") == [0.625, 0.25, 0.125]


@pytest.mark.parametrize("rates", ["2 1 2|1 2 3|1 F 1", "2 1 2|1 2 3|1 0 5|0 1 7|0 F 1"], ids=["surds", "cubic"])
def test_sensitivity_beside_a_chain_with_irrational_rates(script, rates):
    text = f"bind l 1|markov m|{rates}|end|2 1|end|block s|comp a cdf(m)|comp b exp(l)|series top a b|end"
    system = script(text, "s")
    step = 1e-5
    slope = (system.solve({"l": 1 + step}).mean() - system.solve({"l": 1 - step}).mean()) / (2 * step)
    assert system.sensitivity(at=[1]).variables["l"].mean.derivative == pytest.approx(slope, rel=1e-7, abs=0)
