"""The way in and out of OxiDD, the library that builds diagrams."""

from __future__ import annotations

import os
import tempfile
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from typing import Any, BinaryIO, TypeVar

import numpy as np
from oxidd.bdd import BDDManager
from oxidd.util import DDMemoryError
from oxidd.zbdd import ZBDDManager

from spade import limits
from spade.errors import SpadeError
from spade.structure.diagram import FAILED, WORKING, Array, Diagram

__all__ = ["DDMemoryError", "exported", "families", "functions", "on_deep_stack", "stop_if_interrupted", "too_large"]

T = TypeVar("T")

_BLOCK_BYTES = 1 << 22
_END = b".end\n"
_BASE_STACK, _STACK_PER_VARIABLE = 1 << 22, 256
_MOST_STACK = 255 << 20  # Windows allows no more
_MOST_NODES = 1 << 30  # whatever the limit is raised to, nodes are numbered in 32 bits

# Each store starts a worker thread that stays idle here, and would otherwise reserve 1 GB of address space.
os.environ.setdefault("OXIDD_STACK_SIZE", str(_BASE_STACK))


class _Worker(threading.Thread):
    interrupted = False


def on_deep_stack(work: Callable[[], T], variables: int) -> T:
    """Does the work in a thread whose stack fits the library's recursion, while this one stays awake for Ctrl-C."""
    outcome: Future[T] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    worker = _Worker(target=run, daemon=True)
    usual = threading.stack_size(min(_BASE_STACK + (variables * _STACK_PER_VARIABLE >> 16 << 16), _MOST_STACK))
    try:
        try:
            worker.start()
        finally:
            threading.stack_size(usual)
        while worker.is_alive():
            worker.join(0.1)  # on Windows, Ctrl-C does not end a wait that has no time limit
    finally:
        worker.interrupted = True
    return outcome.result()


def stop_if_interrupted() -> None:
    """Ends work on a deep stack that nobody waits for any more."""
    if getattr(threading.current_thread(), "interrupted", False):
        raise KeyboardInterrupt


def too_large() -> SpadeError:
    return limits.DIAGRAM_NODES.refusal(None, cure="use spade run --method simulate")


def functions(variables: int, most_nodes: int) -> BDDManager:
    """A store of Boolean functions, which raises DDMemoryError when it is full. Variable 0 is tested first."""
    manager = BDDManager(min(most_nodes, _MOST_NODES), _cache_entries(most_nodes), 1)
    manager.add_vars(variables)
    return manager


def families(variables: int, most_nodes: int) -> ZBDDManager:
    """The same for families of sets, as zero-suppressed diagrams."""
    manager = ZBDDManager(min(most_nodes, _MOST_NODES) + 2 * variables, _cache_entries(most_nodes), 1)
    manager.add_vars(variables)
    return manager


def _cache_entries(most_nodes: int) -> int:
    """With a tenth as many as there are nodes, one operation can take a thousand times as long."""
    return min(max(most_nodes, 1024), max(most_nodes // 4, 1 << 20), 1 << 23)


def exported(roots: Sequence[Any]) -> tuple[Diagram, list[int], list[int]]:
    """One diagram for all the functions or families, the node of each, and the variable of each of its inputs."""
    # Through a file, so that no Python code runs for each node.
    try:
        with tempfile.TemporaryDirectory(prefix="spade-") as folder:
            path = os.path.join(folder, "diagram")
            roots[0].manager.export_dddmp(path, roots, ascii=True)
            with open(path, "rb") as file:
                file.seek(-len(_END), os.SEEK_END)
                if file.read() != _END:
                    raise OSError("it was cut short")
                file.seek(0)
                return _read(file)
    except OSError as error:
        raise SpadeError(
            f"a decision diagram could not be written to a temporary file ({error.strerror or error}); "
            "set TMPDIR to a folder with room"
        ) from None


def _read(file: BinaryIO) -> tuple[Diagram, list[int], list[int]]:
    """A DDDMP file: a header, the terminals, then `number variable high low` for each node, from the bottom up."""
    header = {words[0]: words[1:] for words in map(bytes.split, iter(file.readline, b".nodes\n"))}
    variables = [int(word) for word in header.get(b".ids", ())]
    total = int(header[b".nnodes"][0])
    terminals = []
    while True:
        line = file.readline()
        if not line.endswith(b" 0 0\n"):
            break
        terminals.append(FAILED if line.split()[1] in (b"T", b"B") else WORKING)
    number = np.arange(1 - len(terminals), total + 2 - len(terminals), dtype=np.int32)
    number[1 : len(terminals) + 1] = terminals
    low, high = (np.arange(total + 2 - len(terminals), dtype=np.int32) for _ in range(2))
    counts = np.zeros(len(variables), np.int64)
    start = 2
    while block := (line + file.read(_BLOCK_BYTES) + file.readline()).removesuffix(_END):
        rows: Array = np.fromstring(block, np.int32, sep=" ").reshape(-1, 4)
        counts += np.bincount(rows[:, 1], minlength=len(variables))
        high[start : start + len(rows)], low[start : start + len(rows)] = number[rows[:, 2]], number[rows[:, 3]]
        start, line = start + len(rows), b""
    roots = [int(number[int(word)]) for word in header[b".rootids"]]
    bounds = tuple(np.cumsum([2, *counts[::-1]]).tolist())
    return Diagram(low, high, bounds, roots[0]), roots, variables[::-1]
