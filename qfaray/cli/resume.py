"""`qfaray resume`: continue a run from its last checkpoint."""

from typing import Any

import click

import qfaray
from qfaray.cli.endings import end_analysis, end_fit
from qfaray.cli.fit_options import detach_option, goal_options, placement_options


@click.command("resume")
@click.argument("run")
@goal_options
@placement_options
@detach_option
def command(run: str, **options: Any) -> int:
    """Continue or extend a run, or all runs of an analysis.

    It needs only RUN, and gives the draws of an uninterrupted run. The thresholds and caps stay
    as they last were, unless they are given. --draws is the new total.

    \b
    Example:
      qfaray resume run
      qfaray resume run --draws 2000
    """
    from qfaray.store.files import Files
    from qfaray.store.manifest import is_analysis

    if is_analysis(Files(run)):
        return end_analysis(qfaray.analyse(out=run, **options))
    return end_fit(qfaray.resume(run, **options))
