"""`spade sensitivity`."""

from __future__ import annotations

import click

from spade.cli import job, options


@click.command("sensitivity")
@options.model
@options.of
@options.run
@options.at
@options.repair
@options.schedule
@options.output()
@options.sampling
@options.level
def command(**given: options.Given) -> None:
    """Which variable moves the mean, F at each time, or any other figure most.

    \b
    Example:
      spade sensitivity examples/cpu-io.spade --at .5
    """
    from spade.report.sensitivity_report import SENSITIVITY

    model, output = job.opened(given)
    runs = job.runs_of(model, given)
    with job.sampling(given):
        results = [model.sensitivity(run=run, digits=output.digits, **given) for run in runs]
    output.emit(results, SENSITIVITY)
