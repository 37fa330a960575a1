"""Getting screens: from a laboratory's files, or by simulation."""

import os
from typing import Any

import pandas as pd

from qfaray.errors import InputError
from qfaray.screens.files import explained, locate
from qfaray.screens.loading import load_screen
from qfaray.screens.options import ReadOptions
from qfaray.screens.simulation import Simulation, draw_screens
from qfaray.screens.sources import Source
from qfaray.screens.writing import write_table
from qfaray.vocabulary import Location


def import_screen(source: Source, **read_options: Any) -> pd.DataFrame:
    """Read one screen, in any supported format, as a checked tidy table.

    `source` is a file, folder or URL, a list of them, or a DataFrame. The keywords are the
    flags of `qfaray import`, such as `treatment=27`, `drop_edges=True` or `time_unit="hours"`.
    What was found and dropped is logged to the "qfaray" logger, and kept in `attrs["dropped"]`.
    """
    return load_screen(source, ReadOptions(**read_options))


def simulate(
    *,
    orfs: int = 60,
    replicates: int = 8,
    time_points: int = 10,
    interactions: int | None = None,
    strength: float = 0.4,
    seed: int = 0,
    out: Location | None = None,
) -> Simulation:
    """Draw a control and a query screen from the JHM, and return them with the truth.

    `interactions` ORFs (by default a tenth) interact. Their K and r are multiplied by draws
    from a t around 1 whose scale is `strength`, so some interactions are subtle. `out` is a
    folder for control.tsv, query.tsv, truth.tsv and globals.tsv, none of which may exist.
    """
    if interactions is None:
        interactions = (orfs + 9) // 10
    targets = [] if out is None else _new_files(os.fspath(out))
    simulation = draw_screens(orfs, replicates, time_points, interactions, strength, seed)
    if out is not None:
        with explained(os.fspath(out), "make the folder"):
            system, path = locate(out)
            system.makedirs(path, exist_ok=True)
        values = pd.DataFrame(
            simulation.truth.attrs["globals"].items(), columns=["parameter", "value"]
        )
        for table, target in zip([*simulation, values], targets, strict=True):
            write_table(table, target)
    return simulation


def _new_files(folder: str) -> list[str]:
    names = [*Simulation._fields, "globals"]
    targets = [f"{(folder or '.').rstrip('/')}/{name}.tsv" for name in names]
    for target in targets:
        with explained(target, "write it"):
            system, path = locate(target)
            if system.lexists(path):
                raise InputError(f"{target}: exists already. Choose another --out.")
    return targets
