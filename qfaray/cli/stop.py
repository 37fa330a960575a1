"""`qfaray stop`: end a run in good order, from any process."""

import click

import qfaray


@click.command("stop")
@click.argument("run")
def command(run: str) -> None:
    """Have a run checkpoint and end, and wait until it has.

    \b
    Example:
      qfaray stop run
    """
    from qfaray.api.wording import counted_draws, run_command
    from qfaray.store.lease import FINISHED

    opened = qfaray.open_run(run)
    running = opened.stop()
    status = opened.status()
    opening = "The run has ended" if running else "Nothing was writing this run"
    click.echo(f"{opening} ({status['state']}, {counted_draws(status)}).", err=True)
    if status["state"] != FINISHED:
        click.echo(f"To continue: {run_command('resume', opened.path)}", err=True)
