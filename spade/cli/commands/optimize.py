"""`spade optimize`."""

from __future__ import annotations

import click

from spade.cli import job, options


def _only(context: click.Context, parameter: click.Parameter, figures: tuple[str, ...]) -> str | None:
    if len(figures) > 1:
        raise click.BadParameter("there is one objective; combine the figures, or make one a --such-that")
    return figures[0] if figures else None


@click.command("optimize")
@options.model
@click.option("--minimize", multiple=True, callback=_only, metavar="FIGURE", help="Make this figure least.")
@click.option("--maximize", multiple=True, callback=_only, metavar="FIGURE", help="Make this figure greatest.")
@click.option(
    "--over",
    multiple=True,
    required=True,
    metavar="NAME=RANGE",
    callback=options.assignments,
    help="A variable's range, as low:high, or low..high for whole numbers.",
)
@click.option("--such-that", multiple=True, metavar="CONSTRAINT", help='Such as "pfd_avg <= 1e-3".')
@options.run
@options.repair
@options.schedule
@options.method("auto", "exact", "numeric", "simulate")
@options.output()
@options.sampling
@options.level
def command(**given: options.Given) -> None:
    """The values of some variables that make a figure least or greatest.

    \b
    Example:
      spade optimize examples/checkpoint-interval.spade --minimize mean/w --over w=10:1000
    """
    from spade.report.optimum_report import OPTIMUM

    model, output = job.opened(given)
    runs = job.runs_of(model, given)
    with job.sampling(given):
        results = [model.optimize(run=run, digits=output.digits, **given) for run in runs]
    output.emit(results, OPTIMUM)
