"""`qfaray stop`: end a run in good order, from any process."""

import click

import qfaray

_REPORTING_SECONDS = 900.0  # an analysis that is asked to stop still writes its report


@click.command("stop")
@click.argument("run")
def command(run: str) -> None:
    """Have a run checkpoint and end, and wait until it has.

    RUN may also be the folder of an analysis, which then ends as a whole and writes its report.

    \b
    Example:
      qfaray stop run
    """
    from qfaray.report.status.wording import counted_draws, run_command
    from qfaray.store.files import Files
    from qfaray.store.lease import FINISHED, WAITING, stop_writer
    from qfaray.store.manifest import is_analysis, runs_of_analysis

    files = Files(run)
    had_writer = is_analysis(files) and stop_writer(files, _REPORTING_SECONDS)
    parts = runs_of_analysis(files)
    for place in [part.location for part in parts] or [run]:
        opened = qfaray.open_run(place)
        running = opened.stop() or had_writer
        status = opened.status()
        opening = "The run has ended" if running else "Nothing was writing this run"
        name = f"{opened.path}: " if parts else ""
        click.echo(f"{name}{opening} ({status['state']}, {counted_draws(status)}).", err=True)
        if status["state"] not in (FINISHED, WAITING) and not parts:
            click.echo(f"To continue: {run_command('resume', opened.path)}", err=True)
