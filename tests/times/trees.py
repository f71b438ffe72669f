"""Short ways to write trees of times, and to hold a numeric answer to its own bound."""

from fractions import Fraction

from flint import fmpq

from spade.distributions import closed as leaves
from spade.distributions.families import FAMILIES
from spade.distributions.measured import measured_time
from spade.times import tree


def exact(number):
    return fmpq(*Fraction(str(number)).as_integer_ratio())


def law(family, *arguments):
    return FAMILIES[family].time(*[exact(argument) for argument in arguments])


def exp(rate):
    return leaves.exponential(exact(rate))


def measured(values):
    return measured_time([exact(value) for value in values])


def series(*parts):
    return tree.series(parts)


def latest(*parts):
    return tree.k_of_n(len(parts), parts)


def earliest(*parts):
    return tree.k_of_n(1, parts)


def either(probability, first, second):
    return tree.choice([(exact(probability), first), (1 - exact(probability), second)])


def assert_bounded(figure, truth, most=float("inf"), slack=4e-16):
    """The truth, itself right to a relative `slack`, is within the figure's bound; and that is no more than `most`."""
    assert abs(float(figure) - float(truth)) <= figure.error + slack * abs(float(truth))
    assert figure.error <= most
