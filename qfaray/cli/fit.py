"""`qfaray fit`: sample a model's posterior into a new run."""

from typing import Any

import click

import qfaray
from qfaray.cli.endings import end_fit
from qfaray.cli.fit_options import (
    detach_option,
    goal_options,
    measure_option,
    p_option,
    placement_options,
    priors_option,
    sampling_options,
    term_options,
    together,
)
from qfaray.cli.read_options import read_options

_pair = together(click.argument("control"), click.argument("query"))
_run = together(
    click.option("--out", required=True, metavar="RUN", help="A new directory, or an fsspec URL."),
    priors_option,
)
_rest = together(
    term_options, sampling_options, goal_options, placement_options, detach_option, read_options
)


@click.group("fit")
def command() -> None:
    """Fit a model, until it has converged.

    The run can be read while it samples, and resumed after any interruption.

    \b
    Example:
      qfaray fit jhm control.tsv query.tsv --out run
    """


@command.command("jhm")
@together(_pair, _run, p_option, _rest)
def jhm(read_options: dict[str, Any], **options: Any) -> int:
    """Find interactions from two screens' growth curves.

    The joint hierarchical model (JHM) is the usual choice.

    \b
    Example:
      qfaray fit jhm control.tsv query.tsv --out run
    """
    return end_fit(qfaray.fit_jhm(**options, **read_options))


@command.command("shm")
@together(click.argument("source", metavar="SCREEN"), _run, _rest)
def shm(source: str, read_options: dict[str, Any], **options: Any) -> int:
    """Estimate fitnesses from one screen's growth curves.

    This is the separate hierarchical model (SHM). `qfaray fitness` exports its estimates.

    \b
    Example:
      qfaray fit shm control.tsv --out control-run
    """
    return end_fit(qfaray.fit_shm(source, **options, **read_options))


@command.command("ihm")
@together(_pair, _run, p_option, measure_option, _rest)
def ihm(read_options: dict[str, Any], **options: Any) -> int:
    """Find interactions from two tables of fitnesses.

    This is the interaction hierarchical model (IHM). The tables have a row for each culture.

    \b
    Example:
      qfaray fit ihm control-fitness.tsv query-fitness.tsv --out run
    """
    return end_fit(qfaray.fit_ihm(**options, **read_options))


@command.command("two-stage")
@together(_pair, _run, p_option, measure_option, _rest)
def two_stage(read_options: dict[str, Any], **options: Any) -> int:
    """Fit the SHM to each screen, then the IHM, as one run.

    \b
    Example:
      qfaray fit two-stage control.tsv query.tsv --measure MDR --out run
    """
    return end_fit(qfaray.fit_two_stage(**options, **read_options))
