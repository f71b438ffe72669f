"""`spade run`."""

from __future__ import annotations

from typing import TYPE_CHECKING, cast

import click

from spade.cli import job, options

if TYPE_CHECKING:
    from spade.api.script import ScriptModel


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
    """The distribution of the model's time, or what a SHARPE file asks for.

    \b
    Example:
      spade run examples/aircraft.spade --at 10,100 --quantile .5
    """
    from spade.report.rows import presenter_of

    model, output = job.opened(given)
    runs, given["transform"] = job.runs_of(model, given), output.style.function == "transform"
    if is_script := bool(model._program.script):
        cast("ScriptModel", model)._given(function=output.style.function, **given)
    with job.sampling(given):
        results = job.answers(model.summary, runs, digits=output.digits, **given)
        output.emit(results, presenter_of("script" if is_script else "run"))
