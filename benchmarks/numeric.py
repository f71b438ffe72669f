"""The numeric engine beside a plain numpy simulation that is right to 1e-3, on models of 100 nodes."""

import random

from harness import Row, main, timed

# At a probability of a half, a million samples give a 95% interval of ±1e-3.
SAMPLES = 1_000_000


def task(generator):
    def between(low, high):
        return round(generator.uniform(low, high), 2)

    start = between(0, 2)
    return generator.choice(
        [
            ("WEIBULL", between(0.7, 3), between(1, 3)),
            ("LOGNORMAL", between(0, 1), between(0.2, 0.8)),
            ("UNIFORM", start, round(start + between(1, 3), 2)),
            ("PERT", start, round(start + between(0.2, 2), 2), round(start + 3, 2)),
            ("EXP", between(0.3, 2)),
        ]
    )


def model(shape, size):
    """Nested tuples: a task, or ("series", parts) or ("fork", parts)."""
    generator = random.Random(1)

    def mixed(count):
        if count == 1:
            return task(generator)
        first = generator.randint(1, count - 1)
        return generator.choice(["series", "fork"]), [mixed(first), mixed(count - first)]

    return mixed(size) if shape == "mixed" else ("series", [task(generator) for _ in range(size)])


def numeric():
    from fractions import Fraction

    from flint import fmpq

    from spade.distributions import closed as leaves
    from spade.distributions.families import FAMILIES
    from spade.engines.numeric import NumericEngine
    from spade.times import tree

    def built(kind, *rest):
        if kind in ("series", "fork"):
            parts = [built(*part) for part in rest[0]]
            return tree.series(parts) if kind == "series" else tree.k_of_n(len(parts), parts)
        arguments = [fmpq(*Fraction(str(value)).as_integer_ratio()) for value in rest]
        return leaves.exponential(*arguments) if kind == "EXP" else FAMILIES[kind].time(*arguments)

    def work(shape, size, t, tolerance):
        (point,) = NumericEngine(built(*model(shape, size)), tolerance).points([fmpq(t)], 6)
        assert point.cdf.error <= tolerance
        return point.cdf

    return work


def simulation():
    import numpy as np

    generator = np.random.default_rng(1)

    def drawn(kind, *rest):
        if kind in ("series", "fork"):
            total = drawn(*rest[0][0])
            for part in rest[0][1:]:
                (np.add if kind == "series" else np.maximum)(total, drawn(*part), out=total)
            return total
        if kind == "PERT":
            low, mode, high = rest
            peak = (mode - low) / (high - low)
            return low + (high - low) * generator.beta(1 + 4 * peak, 5 - 4 * peak, SAMPLES)
        if kind == "WEIBULL":
            return rest[1] * generator.weibull(rest[0], SAMPLES)
        if kind == "EXP":
            return generator.exponential(1 / rest[0], SAMPLES)
        return (generator.uniform if kind == "UNIFORM" else generator.lognormal)(*rest, SAMPLES)

    return lambda shape, size, t: (drawn(*model(shape, size)) <= t).mean()


def row(title, shape, t, tolerance):
    def measure():
        ours = timed(numeric, shape, 100, t, tolerance, warm_up=("chain", 10, 20, tolerance))
        theirs = timed(simulation, shape, 100, t)
        if abs(ours.answer - theirs.answer) > 3e-3 or not 0.05 < ours.answer < 0.95:
            raise RuntimeError(f"the answers are {ours.answer} and {theirs.answer}")
        return ours.seconds, theirs.seconds

    return Row(f"numeric to {tolerance:g}, {title}, against numpy to 1e-3", 1.0, measure)


ROWS = [
    row(title, shape, t, tolerance)
    for title, shape, t in (("100 tasks in series and forks", "mixed", 72), ("a chain of 100 tasks", "chain", 175))
    for tolerance in (1e-6, 1e-9)
]

if __name__ == "__main__":
    main(ROWS)
