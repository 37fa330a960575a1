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

_WATCH_SECONDS = 2.0


@click.command("status")
@click.argument("run")
@click.option("--json", "as_json", is_flag=True, help="Print everything, as one line of JSON.")
@click.option("--watch", is_flag=True, help="Repeat every two seconds until the run ends.")
def command(run: str, as_json: bool, watch: bool) -> None:
    """Show a run's state, draws and convergence.

    \b
    Example:
      qfaray status run --watch
    """
    opened = qfaray.open_run(run)
    statuses = _until_the_end(opened) if watch else [opened.status()]
    if watch and sys.stdout.isatty() and not as_json:
        from rich.live import Live
        from rich.text import Text

        with Live(auto_refresh=False) as live:
            for status in statuses:
                live.update(Text(_text(opened, status)), refresh=True)
        return
    for status in statuses:
        click.echo(json.dumps(status) if as_json else _text(opened, status) + "\n" * watch)


def _until_the_end(run: "Run") -> Iterator[dict[str, Any]]:
    from qfaray.store.lease import LIVE

    while (status := run.status())["state"] in LIVE:
        yield status
        time.sleep(_WATCH_SECONDS)
    yield status


def _text(run: "Run", status: dict[str, Any]) -> str:
    from qfaray.api.wording import status_rows

    rows = status_rows(run.path, status)
    width = max(map(len, rows))
    return "\n".join(f"{name:<{width}}  {text}" for name, text in rows.items())
