"""`spade export`."""

from __future__ import annotations

import click

from spade.cli import job, options
from spade.cli.output import write_output


@click.command("export")
@options.model
@options.run
@click.option("--at", metavar="T", help="Write each component as its probability of having failed by this time.")
@options.destination
def command(
    file: str, block: str | None, bind: dict[str, str], run: int | None, at: str | None, output: str | None
) -> None:
    """Write a system as an Open-PSA fault tree, for other tools.

    \b
    Example:
      spade export examples/bridge.spade -o bridge.xml
    """
    from spade.api.loading import load
    from spade.api.structure import export

    model = load(file, block)
    text = export(model, None if output == "-" else output, bind, run=job.one_run_of(model, {"run": run}), at=at)
    if text is not None:
        write_output(None, text)
