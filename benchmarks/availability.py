"""Case 2 of the SAEDES paper: the simulations beside RePyability's, the renewal method beside them, memory and workers.

The rows that name numba need it installed. Those with 10^8 histories take a few minutes each.
"""

from functools import cache, partial

from harness import EXAMPLES, Row, main, timed

WEIBULLS = [(1.8, 2.8), (1.7, 2.7), (1.6, 2.6), (1.6, 2.5), (1.4, 2.4), (1.2, 2.2), (1.3, 2.3)]
EDGES = [("s", 1), (1, 2), (1, 3), (2, 5), (3, 6), (2, 4), (3, 4), (4, 5), (4, 6), (5, 7), (6, 7), (7, "t")]
MILLION = 10**6


def spade_availability():
    import spade
    from spade.sampling.executors import open_executor

    model = spade.load(EXAMPLES / "saedes-2.spade")

    def work(method, samples=None, precision=None, jobs=1):
        with open_executor(jobs) as executor:
            result = model.availability(method=method, samples=samples, precision=precision, executor=executor)
        if (result.error or 0) > 1e-6:
            raise RuntimeError(f"the error is {result.error}")
        return result.values[-1].availability

    return work


def repyability():
    from repyability import RepairableRBD
    from surpyval import Weibull

    laws = [Weibull.from_params([scale, shape]) for shape, scale in WEIBULLS]
    system = RepairableRBD(EDGES, {i: {"reliability": law, "repairability": law} for i, law in enumerate(laws, 1)})
    return lambda engine, samples: system.availability(5.0, mc_samples=samples, seed=1, engine=engine).availability[-1]


@cache
def _ours(*arguments, runs=3):
    return timed(spade_availability, *arguments, warm_up=("events", 100), runs=runs)


@cache
def _theirs(engine, samples):
    return timed(repyability, engine, samples, warm_up=(engine, 100), runs=2)


def per_million(method, engine, samples):
    ours, theirs = _ours(method, MILLION), _theirs(engine, samples)
    if abs(ours.answer - theirs.answer) > 0.01:
        raise RuntimeError(f"the availabilities differ: {ours.answer} and {theirs.answer}")
    return ours.seconds, theirs.seconds * MILLION / samples


def renewal():
    return _ours("renewal").seconds, _ours("components", None, 1e-3).seconds


def growth(method):
    return _ours(method, 10 * MILLION, runs=1).megabytes, _ours(method, MILLION).megabytes


def memory(method):
    return _ours(method, 100 * MILLION, runs=1).megabytes, 300


def two_jobs(method):
    return tuple(_ours(method, 20 * MILLION, None, jobs, runs=2).seconds for jobs in (2, 1))


ROWS = [Row("availability, renewal to 1e-6 / A1 to 1e-3", 1, renewal)]
for name, method in (("availability, A1", "components"), ("availability, A2", "events")):
    ROWS += [
        Row(f"{name}, 10^6 histories / RePyability in Python", 0.1, partial(per_million, method, "python", 20_000)),
        Row(f"{name}, 10^6 histories / RePyability with numba", None, partial(per_million, method, "numba", 200_000)),
        Row(f"{name}, memory for 10^7 histories / for 10^6", 1.02, partial(growth, method), "MB"),
        Row(f"{name}, memory for 10^8 histories / the most allowed", 1, partial(memory, method), "MB"),
        Row(f"{name}, two jobs / one", 1 / 1.7, partial(two_jobs, method)),
    ]

if __name__ == "__main__":
    main(ROWS)
