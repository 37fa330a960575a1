"""`qfaray baseline`: the frequentist methods that the paper compares against."""

from typing import Any

import click

from qfaray.cli.fit_options import measure_option
from qfaray.cli.hits import gis_option
from qfaray.cli.printing import emit, output_option
from qfaray.cli.read_options import read_options


@click.command("baseline")
@click.argument("control")
@click.argument("query")
@click.option(
    "--method",
    type=click.Choice(["addinall", "rem", "wilcoxon", "welch"], case_sensitive=False),
    default="addinall",
    show_default=True,
    help="The linear model of Addinall et al. (2011), or the random effects model. "
    "wilcoxon and welch are short for addinall with that --test.",
)
@click.option(
    "--test",
    type=click.Choice(["pooled", "wilcoxon", "welch"], case_sensitive=False),
    help="Addinall's test: the paper's t test with a pooled variance, qfa.epi's default "
    "(Wilcoxon, on medians) or its t test.  [default: pooled]",
)
@measure_option
@click.option(
    "--inoculum",
    type=float,
    metavar="DENSITY",
    help="The fixed P of the logistic fits. By default it is estimated.",
)
@click.option(
    "--min-k",
    type=float,
    metavar="DENSITY",
    help="The smallest K of the logistic fits, qfa.fit's minK.  [default: 0.025]",
)
@click.option(
    "--fdr",
    type=float,
    default=0.05,
    show_default=True,
    metavar="RATE",
    help="Hits have a q-value below this.",
)
@gis_option
@output_option
@read_options
def command(output: str | None, read_options: dict[str, Any], **options: Any) -> None:
    """Find interactions with a frequentist test, in seconds.

    CONTROL and QUERY hold growth curves or fitnesses.

    \b
    Example:
      qfaray baseline control.tsv query.tsv -o addinall.tsv
      qfaray baseline control.tsv query.tsv --test wilcoxon --gis GIS.txt
      qfaray baseline control.tsv query.tsv --method rem -o rem.tsv
    """
    from qfaray.api.baselines import baseline

    emit(baseline(**options, **read_options), output)
