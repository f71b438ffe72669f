"""`spade availability`."""

from __future__ import annotations

import click

from spade.cli import job, options


@click.command("availability")
@options.model
@options.run
@options.at
@options.mission
@options.symbols
@options.method("auto", "exact", "renewal", "components", "events", "numeric", "simulate")
@click.option("--saedes", is_flag=True, help="Add the biased counts of the SAEDES paper, by the method events.")
@click.option("--history", is_flag=True, help="Add one sample history, to the report and to the plot.")
@options.output()
@options.full
@options.sampling
@options.level
def command(**given: options.Given) -> None:
    """Availability with repair: at each time, over a mission and in the long run.

    \b
    Example:
      spade availability examples/repairable-pair.spade --at 1,10,100
    """
    from spade.report.availability_report import AVAILABILITY

    model, output = job.opened(given)
    runs = job.runs_of(model, given)
    with job.sampling(given):
        results = job.answers(model.availability, runs, digits=output.digits, **given)
    output.emit(results, AVAILABILITY)
