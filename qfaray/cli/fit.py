"""`qfaray fit`: sample a model's posterior into a new run."""

from typing import Any

import click

import qfaray
from qfaray.cli.analyse import named_screen
from qfaray.cli.endings import end_fit
from qfaray.cli.fit_options import (
    detach_option,
    goal_options,
    measure_option,
    option,
    p_option,
    placement_options,
    priors_option,
    sampling_options,
    term_options,
    together,
)
from qfaray.cli.read_options import read_options
from qfaray.vocabulary import MEASURES

_pair = together(click.argument("control"), click.argument("query"))
_out = click.option(
    "--out", required=True, metavar="RUN", help="A new directory, or an fsspec URL."
)
_run = together(_out, priors_option)
_sampling = together(sampling_options, goal_options, placement_options, detach_option, read_options)
_rest = together(term_options, _sampling)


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


@command.command("mhm")
@together(
    click.argument("screens", nargs=-1, required=True, metavar="CONTROL OTHERS..."),
    _out,
    option("--by", metavar="COLUMN"),
    option("--control", metavar="VALUE", multiple=True),
    option("--query", metavar="VALUE", multiple=True),
    click.option(
        "--measure",
        type=click.Choice(MEASURES, case_sensitive=False),
        metavar="NAME",
        help="What is compared: area (the default for curves), fitness, K, r, MDR or MDP.",
    ),
    p_option,
    click.option(
        "--surfaces/--no-surfaces",
        default=None,
        help="Fit a smooth surface to each plate. By default, to those with 200 strains or more.",
    ),
    _sampling,
)
def mhm(screens: tuple[str, ...], read_options: dict[str, Any], **options: Any) -> int:
    """Find hits in any number of conditions, in one quick fit.

    This is the multi-condition hierarchical model (MHM). It takes colony sizes, fitnesses or
    curves of any shape, and allows for plates, positions and failed spots. NAME=FILE gives a
    screen a name.

    \b
    Example:
      qfaray fit mhm 23C.tsv 27C.tsv 36C.tsv --out run
      qfaray fit mhm colonies.tsv --by treatment --control YPD --out run
    """
    options |= {name: options[name] or None for name in ("control", "query")}
    split = options["by"] or options["control"]
    given = screens if split else map(named_screen, screens)
    return end_fit(qfaray.fit_mhm(*given, **options, **read_options))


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
    With --measure area it takes growth curves instead.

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
