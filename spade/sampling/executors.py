"""Where work runs: in this process, on local workers, on a Dask cluster, or on any concurrent.futures.Executor."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from typing import TypeVar

from spade import limits
from spade.context import letting_others_solve
from spade.errors import SpadeError
from spade.sampling.plan import whole_number

Item = TypeVar("Item")
Result = TypeVar("Result")


def open_executor(jobs: int | None = None, scheduler: str | None = None) -> AbstractContextManager[Executor | None]:
    """What `--jobs` and `--scheduler` ask for; None for this process. No local worker outlives the block."""
    jobs = 1 if jobs is None else whole_number("the number of jobs", jobs, 1)
    if scheduler is not None:
        if jobs > 1:
            raise SpadeError("both jobs and a scheduler are given; give one, as a cluster has its own workers")
        from spade.sampling.cluster import cluster_executor

        return cluster_executor(scheduler)
    if jobs == 1:
        return nullcontext()
    limits.JOBS.check(jobs, cure="ask for one for each core")
    from spade.sampling.pool import LocalPool

    return LocalPool(jobs)


def window_of(executor: Executor) -> int:
    """How many tasks to keep submitted. An executor may say how many `workers` it has."""
    workers = getattr(executor, "workers", None)
    return 4 * (workers if isinstance(workers, int) else max(os.cpu_count() or 1, 8))


def ordered_map(
    function: Callable[[Item], Result], items: Iterable[Item], executor: Executor | None
) -> Generator[Result]:
    """`map`, lazily, with a bounded number of tasks in flight. Closing the generator cancels them."""
    if executor is None:
        yield from map(function, items)
        return
    window = window_of(executor)
    pending: deque[Future[Result]] = deque()
    try:
        for item in items:
            # In a partial, so that Dask does not take a tuple among the arguments for a task of its own.
            pending.append(executor.submit(partial(function, item)))
            if len(pending) >= window:
                yield _first_result(pending)
        while pending:
            yield _first_result(pending)
    except (BrokenExecutor, CancelledError) as error:
        raise SpadeError(
            "the workers stopped before the work was done, perhaps for want of memory; "
            "run it again, with fewer workers or in this process"
        ) from error
    finally:
        for future in pending:
            future.cancel()


def _first_result(pending: deque[Future[Result]]) -> Result:
    # It stays in the queue while it is awaited, so that Ctrl-C cancels it too.
    with letting_others_solve():
        result = pending[0].result()
    pending.popleft()
    return result
