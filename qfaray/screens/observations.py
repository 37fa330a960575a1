"""Tidy tables to the arrays that models fit and runs store."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import xarray as xr

POSITION_COLUMNS = {"plate": "", "master_plate": "", "row": 0, "column": 0}


def sort_order(*keys: np.ndarray) -> np.ndarray:
    """A stable order by the first key, then the next. np.lexsort takes seven times as long."""
    names = [str(position) for position in range(len(keys))]
    table = pa.table(list(keys), names=names)
    return pc.sort_indices(table, [(name, "ascending") for name in names]).to_numpy().astype(int)


def to_observations(tables: Mapping[str, pd.DataFrame]) -> xr.Dataset:
    """Join validated tidy tables, one for each condition, that hold the same ORFs.

    The tables have `orf`, `gene` and `culture`, then `time` and `density` for curves or
    `fitness` for fitnesses, and optionally `plate`, `master_plate`, `row` and `column`. The
    result does not depend on the order of their rows. Cultures are sorted by ORF, condition and
    name, and observations by culture and time.

    ==================================  =============  ====================================
    Variable                            Dimension      Meaning
    ==================================  =============  ====================================
    gene                                orf            standard name
    culture_orf, culture_condition      culture        positions along `orf` and `condition`
    culture_name                        culture        the culture's name in its own screen
    plate, row, column                  culture        "" and 0 where unknown
    master_plate                        culture        the library's plate; "" where unknown
    culture_plate                       culture        position along `physical_plate`
    time_points (curves)                culture        number of observations
    time, density (curves)              observation    days; scaled density
    fitness (fitnesses)                 culture
    ==================================  =============  ====================================

    The `culture` and `physical_plate` coordinates are `CONDITION:NAME`, since two screens may use
    the same names. The cultures of a screen whose plates have no names share one plate.
    """
    rows = pd.concat(
        [
            table.assign(
                condition=index,
                **{name: blank for name, blank in POSITION_COLUMNS.items() if name not in table},
            )
            for index, table in enumerate(tables.values())
        ],
        ignore_index=True,
    )
    curves = "time" in rows
    orf_index, orfs = pd.factorize(rows["orf"], sort=True)
    name_index, names = pd.factorize(rows["culture"], sort=True)
    culture_key = (orf_index * len(tables) + rows["condition"].to_numpy()) * len(names) + name_index
    within = [rows["time"].to_numpy(), rows["density"].to_numpy()] if curves else []
    order = sort_order(culture_key, *within)
    starts = np.flatnonzero(np.diff(culture_key[order], prepend=-1))
    cultures = rows.iloc[order[starts]].fillna(POSITION_COLUMNS)
    culture_orf = orf_index[order[starts]]
    conditions = np.array(list(tables), dtype=object)

    def text(values: pd.Series | pd.Index) -> np.ndarray:
        return values.astype(str).to_numpy(dtype=object)

    first_cultures = np.flatnonzero(np.diff(culture_orf, prepend=-1))
    variables = {
        "gene": ("orf", text(cultures["gene"])[first_cultures]),
        "culture_orf": ("culture", culture_orf.astype(np.int64)),
        "culture_condition": ("culture", cultures["condition"].to_numpy(np.int64)),
        "culture_name": ("culture", text(cultures["culture"])),
        "plate": ("culture", text(cultures["plate"])),
        "master_plate": ("culture", text(cultures["master_plate"])),
        "row": ("culture", cultures["row"].to_numpy(np.int64)),
        "column": ("culture", cultures["column"].to_numpy(np.int64)),
    }
    if curves:
        variables["time_points"] = ("culture", np.diff(starts, append=len(rows)))
        variables["time"] = ("observation", rows["time"].to_numpy(float)[order])
        variables["density"] = ("observation", rows["density"].to_numpy(float)[order])
    else:
        variables["fitness"] = ("culture", cultures["fitness"].to_numpy(float))
    labels = conditions[variables["culture_condition"][1]] + ":" + variables["culture_name"][1]
    plates = conditions[variables["culture_condition"][1]] + ":" + variables["plate"][1]
    culture_plate, plates = pd.factorize(plates, sort=True)
    variables["culture_plate"] = ("culture", culture_plate.astype(np.int64))
    coordinates = {"orf": text(orfs), "condition": conditions, "culture": labels}
    return xr.Dataset(variables, coords=coordinates | {"physical_plate": plates})


def has_stand_ins(observations: xr.Dataset) -> bool:
    """Return whether a screen's cultures were made up from the summaries in a fitness report.

    Such cultures give each ORF's number, mean and variance, and nothing may rest on their shape.
    That shape also gives them away, even after `qfaray import`: all but an ORF's largest are equal.
    """
    if "fitness" not in observations:
        return False
    columns = [observations[name].values for name in ("culture_condition", "culture_orf")]
    fitness = pd.Series(observations["fitness"].values)
    lowest = fitness == fitness.groupby(columns).transform("min")
    size, at_lowest = lowest.groupby(columns).size(), lowest.groupby(columns).sum()
    # Dead cultures share a fitness of 0, and two cultures have no shape.
    telling = (size > 2) & (at_lowest < size) & (fitness.groupby(columns).min() != 0)
    return bool(((at_lowest == size - 1)[telling].groupby(level=0).mean() > 0.9).any())
