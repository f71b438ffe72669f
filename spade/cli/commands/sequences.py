"""`spade sequences`."""

from __future__ import annotations

import click

from spade.cli import job, options


@click.command("sequences")
@options.model
@options.run
@click.option("--at", metavar="T", help="The mission time.")
@options.limit(5)
@options.output()
def command(**given: options.Given) -> None:
    """The probability of each sequence of an Open-PSA event tree, with its likeliest cuts.

    \b
    Example:
      spade sequences examples/tank-overfill.xml --at 8760
    """
    from spade.report.sequences_report import SEQUENCES

    model, output = job.opened(given)
    runs = job.runs_of(model, given)
    output.emit([model.sequences(run=run, digits=output.digits, **given) for run in runs], SEQUENCES)
