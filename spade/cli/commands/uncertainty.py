"""`spade uncertainty`."""

from __future__ import annotations

import click

from spade.cli import job, options


@click.command("uncertainty")
@options.model
@options.of
@options.run
@options.at
@options.quantile
@options.repair
@options.schedule
@options.method("auto", "exact", "numeric", "simulate")
@options.output()
@options.sampling
@options.level
def command(**given: options.Given) -> None:
    """How the UNCERTAIN variables spread a figure, and which of them matters most.

    \b
    Example:
      spade uncertainty examples/uncertain-rates.spade --at 1000
    """
    from spade.report.uncertainty_report import UNCERTAINTY

    model, output = job.opened(given)
    runs = job.runs_of(model, given)
    with job.sampling(given):
        results = [model.uncertainty(run=run, **given) for run in runs]
    output.emit(results, UNCERTAINTY)
