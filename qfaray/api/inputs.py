"""Getting screens: from a laboratory's files, or by simulation."""

import os
from typing import Unpack

import pandas as pd

from qfaray.errors import InputError
from qfaray.screens.files.locations import explained, locate
from qfaray.screens.files.writing import write_table
from qfaray.screens.loading import load_screen
from qfaray.screens.options import ReadKeywords, ReadOptions
from qfaray.screens.sources import Source
from qfaray.simulation.planting import Planted
from qfaray.simulation.screens import Simulation, draw_screens
from qfaray.vocabulary import Location


def import_screen(source: Source, **read_options: Unpack[ReadKeywords]) -> pd.DataFrame:
    """Read one screen, in any supported format, as a checked tidy table.

    `source` is a file, folder or URL, a list of them, or a DataFrame. The keywords are the
    flags of `qfaray import`, such as `treatment=27`, `drop_edges=True` or `time_unit="hours"`.
    Returns a table with a row for each reading, or for each culture if there are no times. What
    was found and dropped is logged to the "qfaray" logger, and counted in `attrs["dropped"]`.
    """
    return load_screen(source, ReadOptions.of(read_options))


def simulate(
    *,
    orfs: int = 60,
    replicates: int = 8,
    time_points: int = 10,
    interactions: int | None = None,
    strength: float = 0.4,
    seed: int = 0,
    out: Location | None = None,
    plate_effects: float = 0.0,
    inoculum_spread: float = 0.0,
    surface: float = 0.0,
    edge_effect: float = 0.0,
    coupling: float = 0.0,
    failed_spots: float = 0.0,
    contaminated: float = 0.25,
    late_spots: float = 0.0,
    dead_strains: float = 0.0,
    plate_size: int | None = None,
) -> Simulation:
    """Draw a control and a query screen from the JHM, and return them with the truth.

    `interactions` ORFs (by default a tenth) interact. Their K and r are multiplied by draws
    from a t around 1 whose scale is `strength`, so some interactions are subtle. `out` is a
    folder for control.tsv, query.tsv, truth.tsv and globals.tsv, none of which may exist.

    The other keywords plant what the paper's model lacks, and True gives one a typical size.
    Its true values are in the result's `plates` and `cultures`, and in files of those names.

    plate_effects, inoculum_spread
        The standard deviations of the plates' offsets of log K and log r, and of their log P.
    surface
        The standard deviation of a smooth surface in log K and in log r, new for each plate.
    edge_effect
        Added to log K in the outer rows and columns, and a quarter of it to log r.
    coupling
        The slope of a culture's log r on its log K, among replicates.
    failed_spots, contaminated
        The share of spots that fail, and the share of those that are contaminated, not empty.
    late_spots
        The share of spots that start to grow one to three days late.
    dead_strains
        The share of ORFs that are dead in the query, whatever their `delta`.
    plate_size
        A format, such as 96 or 1536, over all of which ORFs are scattered. By default they fill the
        inside of 384-spot plates in order, unless a surface or an edge effect is planted.
    """
    if interactions is None:
        interactions = (orfs + 9) // 10
    planted = Planted.of(
        plate_effects=plate_effects,
        inoculum_spread=inoculum_spread,
        surface=surface,
        edge_effect=edge_effect,
        coupling=coupling,
        failed_spots=failed_spots,
        contaminated=contaminated,
        late_spots=late_spots,
        dead_strains=dead_strains,
    )
    names = [*Simulation._fields, "globals", *(["plates", "cultures"] if planted else [])]
    targets = [] if out is None else _new_files(os.fspath(out), names)
    simulation = draw_screens(
        orfs, replicates, time_points, interactions, strength, seed, planted, plate_size
    )
    if out is not None:
        with explained(os.fspath(out), "make the folder"):
            system, path = locate(out)
            system.makedirs(path, exist_ok=True)
        values = pd.DataFrame(
            simulation.truth.attrs["globals"].items(), columns=["parameter", "value"]
        )
        tables = [*simulation, values, simulation.plates, simulation.cultures]
        for table, target in zip(tables, targets, strict=False):
            write_table(table, target)
    return simulation


def _new_files(folder: str, names: list[str]) -> list[str]:
    targets = [f"{(folder or '.').rstrip('/')}/{name}.tsv" for name in names]
    for target in targets:
        with explained(target, "write it"):
            system, path = locate(target)
            if system.lexists(path):
                raise InputError(f"{target}: exists already. Choose another --out.")
    return targets
