"""Chains for the tests, and their probabilities by an independent method."""

from flint import arb_mat, ctx, fmpq, fmpq_mat
from hypothesis import strategies as st

from spade.ctmc.chain import BoundChain


def chain(rates, down, start=None, name="c"):
    size = 1 + max(max(i, j) for i, j, _ in rates)
    return BoundChain.listed(
        name,
        tuple(f"s{i}" for i in range(size)),
        tuple((i, j, fmpq(rate) if isinstance(rate, int | str) else rate) for i, j, rate in rates),
        {state: fmpq(probability) for state, probability in (start or {0: 1}).items()},
        frozenset(down),
    )


def down_states(bound):
    return bound.is_down.nonzero()[0].tolist()


def mirror(fail, repair):
    return chain([(0, 1, 2 * fail), (1, 0, repair), (1, 2, fail), (2, 1, repair)], down={2})


def units(n, fail, fatal, lumped=False, retire=None):
    """n units, each repaired at rate 1; down while `fatal` or more have failed. Lumped: only their number is kept."""
    if lumped:
        rates = [(k, k + 1, (n - k) * fail) for k in range(n)] + [(k, k - 1, k) for k in range(1, n + 1)]
        down, size = range(fatal, n + 1), n + 1
    else:
        rates = [(s, s ^ 1 << u, 1 if s >> u & 1 else fail) for s in range(2**n) for u in range(n)]
        down, size = [s for s in range(2**n) if s.bit_count() >= fatal], 2**n
    return chain([*rates, (0, size, retire)] if retire else rates, down)


def queues(room, name="c"):
    """Two separate queues, with arrivals at rate 1 and service at 1.1; down while the first is full."""
    side, rates = room + 1, []
    for a in range(side):
        for b in range(room):
            for low, high in ((a * side + b, a * side + b + 1), (b * side + a, (b + 1) * side + a)):
                rates += [(low, high, 1), (high, low, "11/10")]
    return chain(rates, range(room * side, side * side), name=name)


@st.composite
def chains(draw):
    size = draw(st.integers(3, 6))
    pairs = [(i, j) for i in range(size) for j in range(size) if i != j]
    arcs = dict.fromkeys([(0, 1), (1, size - 1), *draw(st.lists(st.sampled_from(pairs), min_size=3, max_size=12))])
    rates = st.sampled_from([fmpq(1), fmpq(7, 3), fmpq(1000), fmpq(1, 1000), fmpq(1, 10**9)])
    start = draw(st.sampled_from([{0: 1}, {0: "2/3", 2: "1/3"}]))
    return chain([(i, j, draw(rates)) for i, j in arcs], {size - 1}, start)


def generator(bound, absorbing=False):
    matrix = fmpq_mat(len(bound.states), len(bound.states))
    for i, j, rate in bound.arcs.tolist():
        if not (absorbing and i in down_states(bound)):
            matrix[i, j] += rate
            matrix[i, i] -= rate
    return matrix


def probabilities_at(bound, t, absorbing=False):
    with ctx.workprec(1200):
        matrix = arb_mat(generator(bound, absorbing) * fmpq(*t.as_integer_ratio())).exp()
        return [
            sum(matrix[i, j] * probability for i, probability in enumerate(bound.start.tolist()))
            for j in range(len(bound.states))
        ]
