"""How derivatives and elasticities are presented: a ranked table for the mean, and one for each time."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from spade.analyses.sensitivity import Sensitivity
from spade.report.document import (
    Block,
    Cell,
    Paragraph,
    Presenter,
    Style,
    Table,
    Variable,
    for_each_run,
    table_of_runs,
)
from spade.report.run_report import cdf_label


def quantities(result: Sensitivity) -> Iterator[tuple[float | None, Cell, list[tuple[str, Any]]]]:
    """The mean (with no time) and F at each time: the time, the value, and the variables' effects, largest first."""
    levels = [(None, result.mean), *result.values]
    for i, (t, level) in enumerate(levels):
        effects: list[tuple[str, Any]] = [
            (name, (each.mean, *each.values)[i]) for name, each in result.variables.items()
        ]
        if t is not None or level or not result.values:
            yield t, level, sorted(effects, key=lambda pair: -abs(pair[1].elasticity or 0))


def _run_blocks(result: Sensitivity) -> list[Block]:
    blocks: list[Block] = []
    for t, level, effects in quantities(result):
        title = ["mean = ", level] if t is None else [*cdf_label(t), " = ", level]
        rows = [[Variable(name), result.variables[name].value, e.derivative, e.elasticity] for name, e in effects]
        blocks.append(Table(["variable", "value", "derivative", "elasticity"], rows, title))
    meaning = "An elasticity is the percent change in the result for one percent more of the variable."
    return [*blocks, Paragraph(" ".join([f"Method: {result.method}.", meaning, *result.notes]))]


def _records(result: Sensitivity) -> list[dict[str, Cell]]:
    return [
        {"quantity": "mean" if t is None else "cdf", "t": t, "variable": name}
        | {"derivative": effect.derivative, "elasticity": effect.elasticity}
        for t, _, effects in quantities(result)
        for name, effect in effects
    ]


def _charts(results: Sequence[Sensitivity], style: Style) -> list[Any]:
    from spade.report.distribution_charts import sensitivity_charts

    return sensitivity_charts(results, style)


SENSITIVITY = Presenter(
    lambda results, style: for_each_run(results, _run_blocks),
    lambda results, style: table_of_runs(results, _records),
    charts=_charts,
)
