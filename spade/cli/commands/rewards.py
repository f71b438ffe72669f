"""`spade rewards`."""

from __future__ import annotations

import click

from spade.cli import job, options


@click.command("rewards")
@options.model
@options.run
@options.at
@click.option("--steady", is_flag=True, help="With --at: give the long run, and the totals until DOWN, too.")
@options.symbols
@options.method("auto", "numeric", "simulate")
@options.output()
@options.sampling
@options.level
def command(**given: options.Given) -> None:
    """The rewards of a chain: at each time, in the long run and until it is down.

    \b
    Example:
      spade rewards examples/queue-with-breakdowns.spade --at 1,10 --steady
    """
    from spade.report.rewards_report import REWARDS

    model, output = job.opened(given)
    runs = job.runs_of(model, given)
    with job.sampling(given):
        results = job.answers(model.rewards, runs, digits=output.digits, **given)
    output.emit(results, REWARDS)
