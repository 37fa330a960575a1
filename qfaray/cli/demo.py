"""`qfaray demo`: simulate, analyse and compare with the truth."""

import contextlib
import tempfile
from typing import TYPE_CHECKING, Any

import click

import qfaray
from qfaray.cli.endings import analysis_status
from qfaray.cli.fit_options import placement_options
from qfaray.cli.printing import emit

if TYPE_CHECKING:
    import pandas as pd

# It has the plates and failed spots that `analyse` models, and effects that mostly stand out.
_SCREENS: dict[str, Any] = {"strength": 0.8, "plate_effects": True, "failed_spots": True}


@click.command("demo")
@click.option("--out", metavar="DIR", help="Keep the report and the run here, or else nowhere.")
@placement_options
def command(out: str | None, **options: Any) -> int:
    """Analyse a small simulated pair, and show the hits beside the truth.

    \b
    Example:
      qfaray demo --out demo
    """
    control, query, truth = qfaray.simulate(orfs=60, replicates=8, **_SCREENS)
    with contextlib.nullcontext(out) if out else tempfile.TemporaryDirectory() as folder:
        analysis = qfaray.analyse(control, query, out=folder, **options)
        if not (status := analysis_status(analysis)):
            _compare(analysis.runs["query"].hits(), truth)
            kept = analysis.summary if out else "To keep the report: qfaray demo --out demo"
            click.echo(kept, err=True)
    return status


def _compare(hits: "pd.DataFrame", truth: "pd.DataFrame") -> None:
    true = {"delta": "planted", "strength_K": "true_K", "strength_r": "true_r"}
    table = hits.merge(truth[["orf", *true]].rename(columns=true), on="orf")
    planted, found = table["planted"] == 1, table["type"] != "none"
    table["planted"] = planted.map({True: "yes", False: "no"})
    columns = ["gene", "probability", "type", "planted", "strength_K", "true_K"]
    columns += ["strength_r", "true_r", "direction"]
    lead = [{"type": "direction"}.get(name, name) for name in columns[:-1]]
    emit(table.loc[planted | found, columns].round(2), None, lead=lead)
    click.echo(
        f"Found {(planted & found).sum()} of {planted.sum()} planted interactions among "
        f"{len(table)} ORFs. False hits: {(found & ~planted).sum()}.",
        err=True,
    )
