"""`spade sensitivity`."""

from __future__ import annotations

import click

from spade.cli import job, options


@click.command("sensitivity")
@options.model
@options.run
@options.at
@options.repair
@options.output()
def command(**given: options.Given) -> None:
    """Which variable moves the mean, and F at each time, most.

    \b
    Example:
      spade sensitivity examples/cpu-io.spade --at .5
    """
    from spade.report.sensitivity_report import SENSITIVITY

    model, output = job.opened(given)
    runs = job.runs_of(model, given)
    output.emit([model.sensitivity(run=run, digits=output.digits, **given) for run in runs], SENSITIVITY)
