"""`qfaray status`: what a run is doing, and how far it has converged."""

import json
import sys
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import click

import qfaray

if TYPE_CHECKING:
    from qfaray.api.runs import Run

Statuses = list[tuple["Run", dict[str, Any]]]
_WATCH_SECONDS = 2.0


@click.command("status")
@click.argument("run")
@click.option("--json", "as_json", is_flag=True, help="Print everything, as a line of JSON a run.")
@click.option("--watch", is_flag=True, help="Repeat every two seconds until the run ends.")
def command(run: str, as_json: bool, watch: bool) -> None:
    """Show a run's state, draws and convergence.

    RUN may be the folder of an analysis, for all its runs.

    \b
    Example:
      qfaray status run --watch
    """
    from qfaray.store.files import Files
    from qfaray.store.manifest import runs_of_analysis

    parts = runs_of_analysis(files := Files(run))
    runs = [qfaray.Run(each) for each in parts] or [qfaray.open_run(run)]
    analysis = files.label if parts else None
    rounds = _until_the_end(runs) if watch else [[(each, each.status()) for each in runs]]
    if watch and sys.stdout.isatty() and not as_json:
        from rich.live import Live
        from rich.text import Text

        with Live(auto_refresh=False) as live:
            for statuses in rounds:
                live.update(Text(_texts(analysis, statuses)), refresh=True)
        return
    for statuses in rounds:
        lines = "\n".join(json.dumps(status) for _, status in statuses)
        click.echo(lines if as_json else _texts(analysis, statuses) + "\n" * watch)


def _until_the_end(runs: list["Run"]) -> Iterator[Statuses]:
    from qfaray.store.lease import LIVE

    was_live = False
    while True:
        yield (statuses := [(run, run.status()) for run in runs])
        live = any(status["state"] in LIVE for _, status in statuses)
        # An analysis has no writer for a moment between two of its runs.
        if not (live or (was_live and len(runs) > 1)):
            return
        was_live = live
        time.sleep(_WATCH_SECONDS)


def _texts(analysis: str | None, statuses: Statuses) -> str:
    return "\n\n".join(_text(run, status, analysis) for run, status in statuses)


def _text(run: "Run", status: dict[str, Any], analysis: str | None) -> str:
    from qfaray.api.wording import status_rows

    rows = status_rows(run.path, status, analysis)
    width = max(map(len, rows))
    lines = [f"{name:<{width}}  {text}" for name, text in rows.items()]
    if status["check"] and status["check"].get("stuck"):
        from qfaray.api.stuck import explain_stuck

        lines += ["", *explain_stuck(run, analysis)]
    return "\n".join(lines)
