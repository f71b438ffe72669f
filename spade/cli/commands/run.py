"""`spade run`."""

from __future__ import annotations

import click

from spade.cli import job, options


@click.command("run")
@options.model
@options.run
@options.at
@options.repair
@options.quantile
@options.paths
@options.tasks
@options.schedule
@options.calendar
@options.symbols
@options.method("auto", "exact", "numeric", "simulate")
@options.output(classic=True)
@options.function("transform")
@options.full
@options.sampling
@options.level
def command(**given: options.Given) -> None:
    """The distribution of the model's time.

    \b
    Example:
      spade run examples/aircraft.spade --at 10,100 --quantile .5
    """
    from spade.report.run_report import RUN

    model, output = job.opened(given)
    runs, given["transform"] = job.runs_of(model, given), output.style.function == "transform"
    with job.sampling(given):
        output.emit(job.answers(model.summary, runs, digits=output.digits, **given), RUN)
