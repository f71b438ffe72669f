"""FLINT's precision is global, and must pass neither into SPADE, nor out of it, nor between threads."""

import sys
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import flint
import pytest
from support import model

import spade
from spade.context import Context
from spade.engines.exact.closed_form import TooLarge, closed_form, is_known

CHAIN = "MARKOV m;RATE two one 2/3;RATE one two mu;RATE one none 1/3;START two;DOWN none;END;BIND mu 7"
PAIR = "SYSTEM;CUT a b;END;DIST * WEIBULL shape=2, scale=s;DATA * TRIALS 9 FAILURES 1;BIND s 3"


def figures(digits=None):
    run = model(CHAIN).summary(at=[0.1, 5], quantiles=[0.5], digits=digits, method="numeric")
    available = model(CHAIN).availability(at=[1], digits=digits)
    pair = model(PAIR)
    return [
        run.mean,
        run.sd,
        run.quantiles[0].t,
        *(point.pdf for point in run.values),
        available.values[0].unavailability,
        pair.solve().mean(),
        pair.structure(at=1).probability,
        pair.confidence(method="beta", samples=200).estimate,
    ]


@pytest.mark.parametrize("bits", [2, 10, 1000])
def test_the_callers_precision_changes_nothing_and_is_kept(bits):
    expected = figures()
    with flint.ctx.workprec(bits):
        assert figures() == expected
        assert flint.ctx.prec == bits


def test_threads_get_the_same_digits_and_leak_no_precision():
    digits = [20, 300] * 3
    expected, interval = [figures(each) for each in digits[:2]] * 3, sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            assert list(pool.map(figures, digits)) == expected
    finally:
        sys.setswitchinterval(interval)
    assert flint.ctx.prec == 53


def test_a_sweep_runs_on_a_pool_of_threads():
    with ThreadPoolExecutor(2) as pool:
        means = [run.mean for run in model(CHAIN).sweep({"mu": [1, 7]}, executor=pool)]
    assert means == [9, 36]  # (3λ + μ) / 2λ²


def test_a_refused_mixture_leaves_its_branches_solvable(monkeypatch):
    monkeypatch.setenv("SPADE_MAX_FORM_WORK", "2e6")
    branches = [spade.maximum(*(spade.exp(100 * i + 2**j) for j in range(5))) for i in range(1, 41)]
    mixture = spade.choice([(Fraction(1, 40), branch) for branch in branches])
    with Context().entered():
        with pytest.raises(TooLarge):
            closed_form(mixture._solution.root)
        assert [closed_form(branch._solution.root).size for branch in branches] == [32] * 40


def test_contexts_share_nothing():
    root = spade.maximum(spade.exp(3), spade.exp(5))._solution.root
    with Context().entered():
        closed_form(root)
        assert is_known(root, 1000)
    with Context().entered():
        assert not is_known(root, 1000)
