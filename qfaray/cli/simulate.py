"""`qfaray simulate`."""

from typing import Any

import click


@click.command("simulate")
@click.option("--out", required=True, metavar="DIR", help="Folder for the four tables.")
@click.option("--orfs", type=int, help="Number of ORFs.  [default: 60]")
@click.option("--replicates", type=int, help="Cultures of each ORF in a screen.  [default: 8]")
@click.option("--time-points", type=int, help="Photographs of each plate.  [default: 10]")
@click.option("--interactions", type=int, help="ORFs that interact.  [default: a tenth]")
@click.option(
    "--strength", type=float, help="Typical relative change in their K and r.  [default: 0.4]"
)
@click.option("--seed", type=int, help="The same seed gives the same screens.  [default: 0]")
def command(out: str, **design: Any) -> None:
    """Draw a pair of screens from the JHM, with the truth beside them.

    Writes control.tsv, query.tsv, truth.tsv and globals.tsv, and never overwrites them.

    \b
    Example:
      qfaray simulate --orfs 300 --interactions 20 --out screens
      qfaray fit jhm screens/control.tsv screens/query.tsv --out run
    """
    from qfaray.api.inputs import simulate

    given = {name: value for name, value in design.items() if value is not None}
    truth = simulate(out=out, **given).truth
    click.echo(
        f"Wrote control.tsv, query.tsv, truth.tsv and globals.tsv in {out}: "
        f"{len(truth):,} ORFs, of which {truth['delta'].sum():,} interact.",
        err=True,
    )
