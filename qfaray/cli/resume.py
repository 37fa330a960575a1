"""`qfaray resume`: continue a run from its last checkpoint."""

from typing import Any

import click

import qfaray
from qfaray.cli.fit_options import detach_option, exit_status, goal_options, placement_options


@click.command("resume")
@click.argument("run")
@goal_options
@placement_options
@detach_option
def command(run: str, **options: Any) -> int:
    """Continue or extend a run.

    It needs only RUN, and gives the draws of an uninterrupted run. The thresholds and caps stay
    as they last were, unless they are given. --draws is the new total.

    \b
    Example:
      qfaray resume run
      qfaray resume run --draws 2000
    """
    return exit_status(qfaray.resume(run, **options))
