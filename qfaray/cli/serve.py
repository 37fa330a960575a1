"""`qfaray serve`: a page that follows a run."""

from typing import Any

import click

import qfaray
from qfaray.cli.report import page_options
from qfaray.vocabulary import PORT


@click.command("serve")
@click.argument("run")
@page_options
@click.option(
    "--host",
    metavar="ADDRESS",
    default="127.0.0.1",
    show_default=True,
    help="Listen here. Beyond this machine, anyone who reaches the port can read the results.",
)
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    metavar="N",
    default=PORT,
    show_default=True,
    help="0 takes any free port.",
)
@click.option(
    "--allow-host",
    metavar="NAME",
    multiple=True,
    help="Also answer to this name, such as a proxy's. Repeatable.",
)
def command(**options: Any) -> None:
    """Follow a run or a whole analysis in the browser, until Ctrl-C.

    The page has what the report has, and updates by itself. It only reads RUN, which may be a
    directory or a URL. An analysis's saved options apply, unless a flag overrides them.

    \b
    Example:
      qfaray serve results
      qfaray serve s3://bucket/run --port 9000
    """
    qfaray.serve(**options)
    raise click.Abort  # Only Ctrl-C ends it.
