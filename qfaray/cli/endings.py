"""The last words and the exit status of the commands that fit."""

from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from qfaray.workflow.analyses.sampling import Analysis
    from qfaray.workflow.results.runs import Run


def end_fit(run: "Run") -> int:
    """A finished run gets its hit count and the next command. Others have said how to go on."""
    from qfaray.analysis.conditions.tables import hit_summary
    from qfaray.analysis.contents import contents
    from qfaray.analysis.hits.counts import hit_count
    from qfaray.report.status.wording import run_command

    if not (status := _exit_status(run)) and not _detached():
        if (has := contents(run)).interactions:
            count = hit_summary(run) if has.conditions else hit_count(run)
            click.echo(f"{count}.\nTo list them: {run_command('hits', run.path)}", err=True)
        else:
            click.echo(f"To list the fitnesses: {run_command('fitness', run.path)}", err=True)
        click.echo(f"For a report: {run_command('report', run.path)}", err=True)
    return status


def end_analysis(analysis: "Analysis") -> int:
    if analysis.summary:
        click.echo(analysis.summary)
    return analysis_status(analysis)


def analysis_status(analysis: "Analysis") -> int:
    if _detached():
        return 0
    if not analysis.report:
        return 130
    # A run may still name the Ctrl-C of an earlier command, if a cap kept this one from it.
    return 1 if analysis.failures else 3 * any(map(_exit_status, analysis.runs.values()))


def _detached() -> bool:
    return bool(click.get_current_context().params.get("detach"))


def _exit_status(run: "Run") -> int:
    from qfaray.store.lease import FINISHED
    from qfaray.vocabulary import INTERRUPTED

    status = run.status()
    if status["state"] == FINISHED or _detached():
        return 0
    return 130 if status["cause"] == INTERRUPTED else 3
