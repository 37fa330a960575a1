"""`qfaray analyse`: from a laboratory's files to a report."""

import os
from typing import Any

import click
from click.core import ParameterSource

import qfaray
from qfaray.cli import fit_options as flags
from qfaray.cli.endings import end_analysis
from qfaray.cli.gene_options import linkage_options
from qfaray.cli.hits import contrast_option, cutoff_options, reference_option
from qfaray.cli.read_options import read_options
from qfaray.cli.report import annotation_options


@click.command("analyse")
@flags.together(
    click.argument("screens", nargs=-1, metavar="CONTROL QUERY..."),
    click.option("--out", required=True, metavar="DIR", help="A directory, or an fsspec URL."),
    flags.option("--by", metavar="COLUMN"),
    flags.option("--control", metavar="VALUE", multiple=True),
    flags.option("--query", metavar="VALUE", multiple=True),
    flags.option("--settings", metavar="FILE"),
    flags.option("--model", type=click.Choice(["jhm", "ihm", "two-stage", "mhm"]), metavar="NAME"),
    flags.term_options,
    flags.priors_option,
    flags.p_option,
    flags.measure_option,
    cutoff_options,
    reference_option,
    contrast_option,
    linkage_options,
    annotation_options,
    flags.sampling_options,
    flags.goal_options,
    flags.placement_options,
    flags.detach_option,
    flags.option("--serve", is_flag=True),
    flags.option("--port", type=click.IntRange(0, 65535), metavar="N"),
    read_options,
)
def command(
    screens: tuple[str, ...],
    control: tuple[str, ...],
    query: tuple[str, ...],
    read_options: dict[str, Any],
    **options: Any,
) -> int:
    """Fit each query against a control, and write a report.

    It checks all inputs, chooses the model that suits them and says why. DIR gets report.html,
    profiles.tsv, results.xlsx, the runs and settings.toml. The same command again continues, or
    adds a further query. NAME=FILE gives a screen a name. `qfaray analyze` is the same.

    \b
    Example:
      qfaray analyse control.tsv query.tsv --out results
      qfaray analyse screens.txt --by treatment --control 23 --out results
      qfaray analyse panel.tsv --by drug --control YPD --model mhm --reference WT --out results
    """
    for name in options:  # a flag's default must not override a settings file
        if click.get_current_context().get_parameter_source(name) is ParameterSource.DEFAULT:
            options[name] = None
    if options["by"]:
        given: list[Any] = list(screens)
        options |= {"control": control or None, "query": query or None}
    elif control or query:
        raise click.UsageError(
            "--control and --query take values of the column that --by names. "
            "Separate screens are given in order: CONTROL QUERY..."
        )
    else:
        given = list(map(named_screen, screens))
    return end_analysis(qfaray.analyse(*given, **options, **read_options))


def named_screen(argument: str) -> str | dict[str, str]:
    """Return {NAME: FILE} for NAME=FILE, unless the sign belongs to a file's name or to a URL."""
    name, sign, location = argument.partition("=")
    plain = not sign or "://" in name or os.path.lexists(argument)
    return argument if plain else {name: location}
