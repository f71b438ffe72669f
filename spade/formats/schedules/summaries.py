"""Rows that seem to sum up those under them, in a table that has no outline levels to say so."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise

from flint import fmpq

from spade.errors import listing, warn
from spade.formats.schedules.tasks import TaskRow
from spade.model.blocks import shown

_MOST_UNDER = 200


def warn_of_summaries(tasks: Sequence[TaskRow]) -> None:
    steps = {
        task.id.text: task.law.values[0].steps for task in tasks if task.law.head.text == "CONST" and task.law.values
    }
    fixed = {task: own[0].value for task, own in steps.items() if len(own) == 1 and isinstance(own[0].value, fmpq)}
    awaited = {each.task for task in tasks for each in task.predecessors}
    found = [
        task.id
        for i, (task, under) in enumerate(pairwise(tasks), 1)
        if under.id.text.startswith(f"{task.id.text}.")
        or (
            not (task.predecessors or task.id.text in awaited)
            and awaited
            and _spans(fixed.get(task.id.text), tasks[i : i + _MOST_UNDER], fixed)
        )
    ]
    if found:
        fault = f"these rows count as tasks, but look like summaries: {listing([shown(each.text) for each in found])}"
        warn(f"{fault}; if they are, remove them, or add the column Outline level", found[0].place)


def _spans(duration: fmpq | None, rows: Iterable[TaskRow], fixed: Mapping[str, fmpq]) -> bool:
    """Whether a chain of several of the first rows takes just so long."""
    finish: dict[str, fmpq] = {}
    for row in rows:
        if not duration or row.id.text not in fixed:
            break
        own = fixed[row.id.text]
        start = max(
            (finish[each.task] + (each.lag or 0) for each in row.predecessors if each.task in finish), default=0
        )
        finish[row.id.text] = start + own
        if start + own >= duration:
            return own < start + own == duration
    return False
