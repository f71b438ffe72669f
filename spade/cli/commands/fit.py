"""`spade fit`."""

from __future__ import annotations

import click

from spade.cli import options
from spade.cli.output import Output


@click.command("fit")
@click.argument("file", metavar="[FILE]", required=False)
@click.option("--column", metavar="NAME", help="The column of FILE that holds the times: its header or its number.")
@click.option("--dist", metavar="TEXT", help="Fit this distribution, written as after DIST, in place of a FILE.")
@click.option(
    "--branches", type=click.IntRange(1), default=5, show_default=True, metavar="N", help="The most Erlangs to mix."
)
@click.option(
    "--stages", type=click.IntRange(1), default=20, show_default=True, metavar="N", help="The most stages of each."
)
@click.option("--name", default="x", show_default=True, metavar="NODE", help="The node that the DIST line is for.")
@options.output()
@options.function()
def command(file: str | None, dist: str | None, **given: options.Given) -> None:
    """Fit an exponential polynomial to measured times, and print it as a DIST line.

    \b
    Example:
      spade fit examples/response-times.csv
      spade fit --dist "WEIBULL shape=2, scale=100"
    """
    from spade.api.fitting import fit
    from spade.api.loading import distribution_named
    from spade.report.fit_report import FIT

    if (file is None) == (dist is None):
        raise click.UsageError("Give either a FILE of measured times or --dist.")
    output = Output(given)
    source, inputs = distribution_named(dist) if dist else (file, [file or ""])
    output.spare(inputs)
    output.emit([fit(source, **given)], FIT)
