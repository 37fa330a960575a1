"""The `qfaray` command: finds each subcommand and turns failures into exit statuses."""

import atexit
import gc
import importlib
import logging
import os
import sys

import click

from qfaray.errors import InputError, QfarayError

# Each module defines `command`, and imports anything heavy inside it so that --help is quick.
_COMMANDS = {
    "demo": "demo",
    "analyse": "analyse",
    "import": "importing",
    "fit": "fit",
    "resume": "resume",
    "status": "status",
    "stop": "stop",
    "verify": "verify",
    "summary": "summary",
    "hits": "hits",
    "doses": "doses",
    "fitness": "fitness",
    "plates": "plates",
    "plot": "plot",
    "report": "report",
    "serve": "serve",
    "enrich": "enrich",
    "baseline": "baseline",
    "compare": "compare",
    "simulate": "simulate",
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        cmd_name = "analyse" if cmd_name == "analyze" else cmd_name
        if cmd_name not in _COMMANDS:
            return None
        return importlib.import_module(f"qfaray.cli.{_COMMANDS[cmd_name]}").command


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="qfaray")
def cli() -> None:
    """Find genetic interactions in QFA screens with Bayesian hierarchical models.

    \b
    Example:
      qfaray analyse control.tsv query.tsv --out results
    """


class _StandardError(logging.Handler):
    """Looks standard error up for each record, because a progress bar replaces it."""

    def emit(self, record: logging.LogRecord) -> None:
        prefix = "Warning: " if record.levelno >= logging.WARNING else ""
        print(prefix + record.getMessage(), file=sys.stderr)


def main() -> None:
    """Run the command line. Messages of the `qfaray` logger go to standard error."""
    # Imports make many objects and no garbage, and OpenBLAS's idle threads would spin on a core.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")
    logger = logging.getLogger("qfaray")
    logger.handlers = [_StandardError()]
    logger.setLevel(logging.INFO)
    logger.propagate = False
    try:
        sys.exit(cli.main(prog_name="qfaray", standalone_mode=False))
    except click.ClickException as error:
        error.show()
        sys.exit(error.exit_code)
    except QfarayError as error:
        click.echo(f"Error: {error}", err=True)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except (click.Abort, KeyboardInterrupt) as error:
        if isinstance(error.__cause__, EOFError):  # which click takes for Ctrl-D at a prompt
            click.echo(f"Error: a file or a connection ended early: {error.__cause__}", err=True)
            sys.exit(1)
        sys.exit(130)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
