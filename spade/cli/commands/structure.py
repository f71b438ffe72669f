"""`spade structure`."""

from __future__ import annotations

import click

from spade.cli import job, options
from spade.errors import SpadeError


@click.command("structure")
@options.model
@options.run
@click.option("--at", metavar="T", help="The time for the probability and importance. Replaces MISSION.")
@options.limit(100)
@options.repair
@options.unreliability
@options.output()
def command(**given: options.Given) -> None:
    """Minimal paths and cuts, the system equation, and importance.

    \b
    Example:
      spade structure examples/bridge.spade --at 1000
    """
    from spade.report.structure_report import STRUCTURE

    wants_plot = given["plot"] is not None
    model, output = job.opened(given)
    runs = job.runs_of(model, given)
    results = [model.structure(run=run, digits=output.digits, **given) for run in runs]
    if wants_plot and not any(result.importance for result in results):
        cure = "leave out --plot to see what is missing" if given["at"] else "add --at T"
        raise SpadeError(f"--plot shows importance, which needs a time and each component's probability; {cure}")
    output.emit(results, STRUCTURE)
