"""`qfaray summary`: posterior means, intervals and convergence statistics."""

import click

import qfaray
from qfaray.cli.printing import emit, output_option


@click.command("summary")
@click.argument("run")
@click.option(
    "--parameters",
    multiple=True,
    metavar="NAME",
    help="Summarise this, such as K_o or 'gamma[RAD9]', and not the globals. May be repeated.",
)
@output_option
def command(run: str, parameters: tuple[str, ...], output: str | None) -> None:
    """Summarise the parameters of a run, finished or still sampling.

    The parameters that all ORFs share come first, and then any that belong to a plate.

    \b
    Example:
      qfaray summary run
      qfaray summary run --parameters delta -o delta.tsv
    """
    emit(qfaray.open_run(run).summary(parameters=parameters), output)
