"""Limited resources beside SimPy, and how the time grows with the tasks. It needs `pip install simpy`."""

import random
import tempfile
from functools import partial
from pathlib import Path

from harness import Row, main, timed

CAPACITIES = 14, 12, 13, 9


def project(size, seed):
    """Each task's predecessors, three points and demands. As in PSPLIB, a task needs some of the resources."""
    choose = random.Random(seed)
    for task in range(size):
        predecessors = {choose.randrange(max(0, task - 40), task) for _ in range(choose.randint(1, 2) * (task > 4))}
        mode = choose.randint(2, 10)
        points = round(mode * choose.uniform(0.6, 0.95), 1), mode, round(mode * choose.uniform(1.1, 2), 1)
        needed = choose.sample(range(4), choose.randint(1, 2))
        yield sorted(predecessors), points, [choose.randint(1, 9) * (each in needed) for each in range(4)]


def spade_mean():
    import spade

    def work(size, seed, is_limited, samples):
        rows = ["ID;Predecessors;Optimistic;Most likely;Pessimistic;Resources"]
        for task, (predecessors, points, demands) in enumerate(project(size, seed)):
            uses = ",".join(f"r{i}[{each}]" for i, each in enumerate(demands) if each and is_limited)
            rows.append(";".join(map(str, [task, ",".join(map(str, predecessors)), *points, uses])))
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder, "tasks.csv")).write_text("\n".join(rows))
            model = spade.load(path)
        if is_limited:
            amounts = {f"r{i}": each for i, each in enumerate(CAPACITIES)}
            return model.scheduled(resources=amounts).solve(samples=samples).mean()
        return model.summary(tasks=True, samples=samples).mean

    return work


def simpy_mean():
    import simpy

    def history(tasks, successors):
        world, free = simpy.Environment(), list(CAPACITIES)
        missing = [len(predecessors) for predecessors, _, _ in tasks]
        ready = [task for task, count in enumerate(missing) if not count]

        def dispatch():
            for task in sorted(ready):
                demands = tasks[task][2]
                if all(need <= left for need, left in zip(demands, free, strict=True)):
                    ready.remove(task)
                    free[:] = [left - need for need, left in zip(demands, free, strict=True)]
                    world.process(run(task))

        def run(task):
            _, (low, mode, high), demands = tasks[task]
            share = 4 * (mode - low) / (high - low)
            yield world.timeout(low + (high - low) * random.betavariate(1 + share, 5 - share))
            free[:] = [left + need for need, left in zip(demands, free, strict=True)]
            for other in successors[task]:
                missing[other] -= 1
                ready.extend([other] * (not missing[other]))
            dispatch()

        dispatch()
        world.run()
        return world.now

    def work(size, seed, samples):
        tasks = list(project(size, seed))
        successors = [[i for i, (own, _, _) in enumerate(tasks) if task in own] for task in range(size)]
        return sum(history(tasks, successors) for _ in range(samples)) / samples

    return work


def beside_simpy(seed):
    """Microseconds for a sample. SPADE's include reading the table."""
    ours = timed(spade_mean, 120, seed, True, 100_000, warm_up=(20, 1, True, 10), runs=2)
    theirs = timed(simpy_mean, 120, seed, 1_000, runs=2)
    if abs(ours.answer / theirs.answer - 1) > 0.005:
        raise RuntimeError(f"the means differ: {ours.answer} and {theirs.answer}")
    return ours.seconds * 10, theirs.seconds * 1_000


def growth(size):
    large, small = (
        timed(spade_mean, n, 1, False, 30_000, warm_up=(20, 1, False, 10), runs=2) for n in (size, size // 10)
    )
    return large.seconds, small.seconds


main(
    [
        *(
            Row(f"120 tasks on four resources, project {i} / SimPy", 1 / 30, partial(beside_simpy, i), "µs")
            for i in (1, 2, 3)
        ),
        *(
            Row(f"{size:,} tasks with criticality / {size // 10:,}", 12, partial(growth, size))
            for size in (1_000, 10_000)
        ),
    ]
)
