"""`qfaray simulate`."""

from typing import Any

import click


def _effect(flag: str, metavar: str, typical: float, description: str) -> Any:
    """A flag whose value may be left out."""
    return click.option(
        flag,
        type=float,
        is_flag=False,
        flag_value=typical,
        metavar=f"[{metavar}]",
        help=f"{description}  [without a value: {typical}]",
    )


@click.command("simulate")
@click.option("--out", required=True, metavar="DIR", help="Folder for the tables.")
@click.option("--orfs", type=int, help="Number of ORFs.  [default: 60]")
@click.option("--replicates", type=int, help="Cultures of each ORF in a screen.  [default: 8]")
@click.option("--time-points", type=int, help="Photographs of each plate.  [default: 10]")
@click.option("--interactions", type=int, help="ORFs that interact.  [default: a tenth]")
@click.option(
    "--strength", type=float, help="Typical relative change in their K and r.  [default: 0.4]"
)
@click.option("--seed", type=int, help="The same seed gives the same screens.  [default: 0]")
@_effect("--plate-effects", "SD", 0.1, "Plant each plate's offsets of log K and log r.")
@_effect("--inoculum-spread", "SD", 0.7, "Give each plate its own log P.")
@_effect("--surface", "SD", 0.05, "Plant a smooth surface in log K and log r on each plate.")
@_effect("--edge-effect", "SIZE", 0.2, "Add this to log K at the edge, and a quarter to log r.")
@_effect("--coupling", "SLOPE", 0.2, "Let replicates' log r follow their log K.")
@_effect("--failed-spots", "SHARE", 0.04, "Spots that are empty or contaminated.")
@click.option(
    "--contaminated", type=float, metavar="SHARE", help="Of the failed spots.  [default: 0.25]"
)
@_effect("--late-spots", "SHARE", 0.03, "Spots that start to grow one to three days late.")
@_effect("--dead-strains", "SHARE", 0.1, "ORFs that are dead in the query.")
@click.option("--plate-size", type=int, help="Scatter ORFs over plates of this format, such as 96.")
def command(out: str, **design: Any) -> None:
    """Draw a pair of screens from the JHM, with the truth beside them.

    Writes control.tsv, query.tsv, truth.tsv and globals.tsv, and never overwrites them. With
    planted effects, plates.tsv and cultures.tsv hold their true values.

    \b
    Example:
      qfaray simulate --orfs 300 --interactions 20 --out screens
      qfaray simulate --plate-effects --failed-spots 0.05 --out harder
      qfaray fit jhm screens/control.tsv screens/query.tsv --out run
    """
    from qfaray.api.inputs import simulate

    given = {name: value for name, value in design.items() if value is not None}
    truth = simulate(out=out, **given).truth
    planted = ", plates.tsv, cultures.tsv" * ("plate_effects" in truth.attrs["globals"])
    click.echo(
        f"Wrote control.tsv, query.tsv, truth.tsv{planted} and globals.tsv in {out}: "
        f"{len(truth):,} ORFs, of which {truth['delta'].sum():,} interact.",
        err=True,
    )
