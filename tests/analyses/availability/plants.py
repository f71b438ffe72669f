"""Models and references that the tests of availability share."""

from support import EXAMPLES

import spade

PAIR = "PARALLEL top a b"
SHOP = "MARKOV shop\nRATE two one .2\nRATE one two 1\nRATE one none .1\nRATE none one 1\nSTART two\nDOWN none\nEND\n"


def example(name):
    return spade.load(EXAMPLES / f"{name}.spade")


def plant(life, repair, gate="SERIES top a", more=""):
    """Every member of the gate has this life and this repair."""
    laws = "".join(f"DIST {name} {life}\nREPAIR {name} {repair}\n" for name in gate.split()[2:])
    return spade.loads(f"SYSTEM\n{gate}\nEND\n{laws}{more}")


def mixture(name, probability, first, second):
    """A subgraph that takes the first time with this probability, and else the second."""
    return (
        f"SUBGRAPH {name}\nARC s x\nARC s y\nEXIT s PROB\nPROB s x {probability}\n"
        f"DIST s ZERO\nDIST x {first}\nDIST y {second}\nEND\n"
    )


def assert_honest(figure, truth, relative=2e-6):
    """The stated error covers the real one, and is itself small."""
    assert abs(figure - truth) <= figure.error + 1e-13 * abs(truth)
    assert figure.error <= relative * truth + 1e-20


def assert_covers(sampled, reference):
    """A simulation's intervals hold another method's figures."""
    for estimate, truth in zip(sampled.values, reference.values, strict=True):
        assert estimate.low - 1e-9 <= truth.availability <= estimate.high + 1e-9
    for estimate, truth in zip(sampled.mission[1:], reference.mission[1:], strict=True) if sampled.mission else ():
        assert (estimate.value is None) == (truth.value is None)
        assert truth.value is None or (estimate.low <= truth.high and truth.low <= estimate.high)
