"""`qfaray status`: what a run is doing, and how far it has converged."""

import functools
import json
import sys
import time
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import click

import qfaray

if TYPE_CHECKING:
    from qfaray.workflow.results.runs import Run

_WATCH_SECONDS = 2.0


class _View(NamedTuple):
    """One look at a run or an analysis."""

    statuses: list[tuple["Run", dict[str, Any]]]
    damage: list[str]
    going_on: bool


@click.command("status")
@click.argument("run")
@click.option("--json", "as_json", is_flag=True, help="Print everything, as a line of JSON a run.")
@click.option("--watch", is_flag=True, help="Repeat every two seconds until the run ends.")
def command(run: str, as_json: bool, watch: bool) -> None:
    """Show a run's state, draws and convergence.

    RUN may be the folder of an analysis, for all its runs. A damaged run gives exit status 1.

    \b
    Example:
      qfaray status run --watch
    """
    from qfaray.store.files import DamageError, Files
    from qfaray.store.manifest import is_analysis

    analysis = files.label if is_analysis(files := Files(run)) else None
    look = _analysis_viewer(run) if analysis else functools.partial(_view_run, qfaray.open_run(run))
    rounds = _until_the_end(look) if watch else [look()]
    if watch and sys.stdout.isatty() and not as_json:
        from rich.live import Live
        from rich.text import Text

        with Live(auto_refresh=False) as live:
            for view in rounds:
                live.update(Text(_texts(analysis, view)), refresh=True)
    else:
        for view in rounds:
            lines = "\n".join(json.dumps(status) for _, status in view.statuses)
            click.echo(lines if as_json else _texts(analysis, view) + "\n" * watch)
    if view.damage:
        raise DamageError("\n".join(view.damage))


def _view_run(run: "Run") -> _View:
    from qfaray.store.lease import DAMAGED, LIVE, WAITING

    status = run.status()
    damage = [status["cause"]] if status["state"] == DAMAGED else []
    return _View([(run, status)], damage, status["state"] in (*LIVE, WAITING))


def _analysis_viewer(location: str) -> Callable[[], _View]:
    from qfaray.store.lease import DAMAGED, LIVE
    from qfaray.workflow.analyses.folder import AnalysisFolder
    from qfaray.workflow.analyses.states import is_running, query_states, warn_of_absences

    folder = AnalysisFolder(location)

    def look() -> _View:
        running, states = is_running(folder), query_states(folder).values()
        # A removed query is no damage, unless it leaves the analysis with nothing.
        lost = [each for each in states if each.state == DAMAGED]
        lost = lost if any(each.run for each in states) else list(states)
        # Queries that share a run are shown once.
        runs = {s.run._files.name: (s.run, s.status) for s in states if s.run and s.status}
        return _View(
            list(runs.values()),
            list(dict.fromkeys(str(each.cause) for each in lost)),
            running or any(each.state in LIVE for each in states),
        )

    warn_of_absences(folder, folder.queries())
    return look


def _until_the_end(look: Callable[[], _View]) -> Iterator[_View]:
    while True:
        yield (view := look())
        if not view.going_on:
            return
        time.sleep(_WATCH_SECONDS)


def _texts(analysis: str | None, view: _View) -> str:
    return "\n\n".join(_text(run, status, analysis) for run, status in view.statuses)


def _text(run: "Run", status: dict[str, Any], analysis: str | None) -> str:
    from qfaray.report.status.wording import status_rows

    rows = status_rows(run._files.label, status, analysis)
    width = max(map(len, rows))
    newline = "\n" + " " * (width + 2)
    lines = [f"{name:<{width}}  {newline.join(text.splitlines())}" for name, text in rows.items()]
    if status["check"] and status["check"].get("stuck"):
        from qfaray.report.status.stuck import explain_stuck

        lines += ["", *explain_stuck(run, analysis)]
    return "\n".join(lines)
