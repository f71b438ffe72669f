"""`spade sweep`."""

from __future__ import annotations

import click

from spade.cli import job, options


@click.command("sweep")
@options.model
@click.option(
    "--vary",
    multiple=True,
    required=True,
    metavar="NAME=VALUES",
    callback=options.assignments,
    help="A variable's values, as 1,2,5 or low:high:step. Repeat it for a grid.",
)
@options.of
@options.run
@options.at
@options.repair
@options.quantile
@options.paths
@options.schedule
@options.calendar
@options.method("auto", "exact", "numeric", "simulate")
@options.output(classic=True)
@options.function()
@options.sampling
@options.level
def command(**given: options.Given) -> None:
    """One run for each combination of some variables' values.

    The other variables keep the values of the file's first run, or of --run.

    \b
    Example:
      spade sweep examples/producer-consumer.spade --vary mu=1:5:1 --at 1
    """
    from spade.report.sweep_report import SWEEP

    model, output = job.opened(given)
    run = job.one_run_of(model, given)
    with job.sampling(given):
        results = model.sweep(run=run, digits=output.digits, **given)
    output.emit(results, SWEEP)
