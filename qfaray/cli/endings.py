"""What the commands that fit print at their end, and their exit status."""

from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from qfaray.workflow.analyses.sampling import Analysis
    from qfaray.workflow.results.runs import Run


def end_fit(run: "Run") -> int:
    """Print a finished run's hit counts and the next commands, and return the exit status.

    A run that ended early has already said how to continue it.
    """
    from qfaray.analysis.contents import contents
    from qfaray.analysis.hits.counts import summary_lines
    from qfaray.analysis.hits.reference import wild_type_warning
    from qfaray.analysis.provenance import quietly, warn
    from qfaray.report.status.wording import run_command

    if not (status := _exit_status(run)) and not _detached():
        if contents(run).interactions:
            with quietly():
                table = run.hits()
            click.echo("\n".join(summary_lines(table)), err=True)
            if warning := wild_type_warning(table):
                warn(warning)
            click.echo(f"To list the hits: {run_command('hits', run.path)}", err=True)
        else:
            click.echo(f"To list the fitnesses: {run_command('fitness', run.path)}", err=True)
        click.echo(f"For a report: {run_command('report', run.path)}", err=True)
    return status


def end_analysis(analysis: "Analysis") -> int:
    """Print the analysis's findings, and return the command's exit status."""
    if analysis.summary:
        click.echo(analysis.summary)
    return analysis_status(analysis)


def analysis_status(analysis: "Analysis") -> int:
    """Return 130 after Ctrl-C, 1 if a query failed, 3 if one ended early, and otherwise 0."""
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
