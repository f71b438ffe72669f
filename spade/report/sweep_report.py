"""How a sweep is presented: one table, with a row for each point."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from spade.figures import figure_text
from spade.questions.results import RunSummary
from spade.report.classic import classic_report
from spade.report.document import Block, Cell, Math, Paragraph, Presenter, Style, Table, Variable, sampling_note
from spade.report.run_report import P_NEVER, run_table, with_error


def _columns(result: RunSummary, shows_masses: bool) -> dict[Cell, Cell]:
    columns: dict[Cell, Cell] = {"mean": with_error(result.mean), "sd": result.sd}
    if shows_masses:
        columns[P_NEVER] = result.p_infinite
    for point in result.values:
        label = f"F({figure_text(point.t, 12)})"
        columns[Math(label, rf"F(\mathrm{{{label[2:-1]}}})")] = (
            point.cdf if point.low is None else with_error(point.cdf)
        )
    return columns | {f"quantile {figure_text(q, 12)}": with_error(t) for q, t in result.quantiles}


def _blocks(results: Sequence[RunSummary], style: Style) -> list[Block]:
    if not results:
        return []
    shows_masses = any(result.p_infinite for result in results)
    records = [_columns(result, shows_masses) for result in results]
    methods = list(dict.fromkeys(result.method for result in results))
    if len(methods) > 1:
        records = [record | {"method": result.method} for record, result in zip(records, results, strict=True)]
    names, labels = results[0]._varied, list(dict.fromkeys(label for record in records for label in record))
    rows = [
        [*(result.bindings[name] for name in names), *(record.get(label, "") for label in labels)]
        for result, record in zip(results, records, strict=True)
    ]
    notes = [f"Method: {', '.join(methods)}."]
    notes += ["The mean and sd are conditional on a finite time."] * shows_masses
    notes += [f"Each point has {sampling_note(result.sampling)}." for result in results[:1] if result.sampling]
    notes += next((result.notes for result in results if result.method != "exact"), ())
    return [Table([*map(Variable, names), *labels], rows), Paragraph(" ".join(notes))]


def _charts(results: Sequence[RunSummary], style: Style) -> list[Any]:
    from spade.report.distribution_charts import sweep_charts

    return sweep_charts(results, style)


SWEEP = Presenter(_blocks, run_table, classic_report, _charts)
