"""Simulation beside the time that numpy takes just to draw the same variates; its growth; and two workers."""

from functools import cache, partial

from harness import Row, main, timed


def _model(stages, tasks):
    """Stages in series, each waiting for all its tasks, every task with a rate of its own."""
    from flint import fmpq

    from spade.distributions.closed import exponential
    from spade.times import tree

    return tree.series(
        tree.k_of_n(tasks, [exponential(fmpq(100 + stage * tasks + task, 100)) for task in range(tasks)])
        for stage in range(stages)
    )


def simulation():
    from flint import fmpq

    from spade.engines.simulation import SimulationEngine
    from spade.sampling.executors import open_executor
    from spade.sampling.plan import Sampling

    def work(stages, tasks, samples, jobs=1):
        with open_executor(jobs) as executor:
            engine = SimulationEngine(_model(stages, tasks), Sampling(samples, executor=executor))
            engine.prepare([fmpq(stages)])
            return engine.moments(6).mean

    return work


def bare_draws():
    import numpy as np

    def work(stages, tasks, samples):
        generator = np.random.default_rng(1)
        # Unscaled, and in arrays that stay in the cache, which is numpy at its quickest.
        for _ in range(stages * tasks * samples // 50_000):
            generator.standard_exponential(50_000)
        return 0

    return work


@cache
def _timing(job, *arguments):
    return timed(job, *arguments, warm_up=(1, 2, 100_000))


def beside_numpy(*arguments):
    return _timing(simulation, *arguments).seconds, _timing(bare_draws, *arguments).seconds


def growth(figure):
    return tuple(getattr(_timing(simulation, 5, 4, samples), figure) for samples in (10**7, 10**6))


def two_jobs():
    return tuple(_timing(simulation, 25, 4, 10**7, jobs).seconds for jobs in (2, 1))


ROWS = [
    Row("simulation of 20 tasks / numpy's draws alone", 1.5, partial(beside_numpy, 5, 4, 10**7)),
    Row("simulation of 100 tasks / numpy's draws alone", 1.5, partial(beside_numpy, 25, 4, 10**6)),
    Row("simulation of 10,000 tasks / numpy's draws alone", 1.5, partial(beside_numpy, 2500, 4, 100_000)),
    Row("simulation, time for 10^7 samples / for 10^6", 11, partial(growth, "seconds")),
    Row("simulation, memory for 10^7 samples / for 10^6", 1.02, partial(growth, "megabytes"), "MB"),
    Row("simulation, two jobs / one", 1 / 1.7, two_jobs),
]

if __name__ == "__main__":
    main(ROWS)
