"""`qfaray fitness`: growth parameters and fitnesses of a run's cultures or ORFs."""

import click

from qfaray.cli.printing import emit, output_option
from qfaray.vocabulary import CONDITIONS

_LEADING = ("orf", "gene", "condition", "culture", "failed")


@click.command("fitness")
@click.argument("run")
@click.option(
    "--level",
    type=click.Choice(["culture", "orf"]),
    default="culture",
    show_default=True,
    help="What a row stands for.",
)
@click.option("--condition", type=click.Choice(CONDITIONS), help="Keep only one of two screens.")
@output_option
def command(run: str, level: str, condition: str | None, output: str | None) -> None:
    """Export K, r, MDR, MDP and fitness (MDR x MDP).

    RUN is an SHM, JHM or two-stage run. `qfaray fit ihm` and `qfaray baseline` read the table
    of cultures. After a fit with --failed-spots, `failed` is 1 for a spot that was set aside.

    \b
    Example:
      qfaray fitness run --condition control -o control_fitness.tsv
      qfaray fitness run --level orf
    """
    from qfaray.workflow.results.runs import open_run

    emit(open_run(run).fitness(level=level, condition=condition), output, lead=_LEADING)
