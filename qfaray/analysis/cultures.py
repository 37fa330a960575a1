"""Every culture of a run in one table, with its place and its growth, for the checks of plates."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from qfaray.analysis.contents import contents, failure_probabilities
from qfaray.analysis.fitness import fitness_table
from qfaray.analysis.provenance import quietly
from qfaray.vocabulary import CONDITIONS

if TYPE_CHECKING:
    from qfaray.store.reader import StoredRun

PLATE_KEYS = ["condition", "plate"]
_FLOOR = 0.01  # of a healthy culture's fitness, so that a dead one has a logarithm
_TINY = np.finfo(float).tiny  # The fitted K or r of a dead culture can underflow.
_SHARED = 0.5  # of two plates' strains, for them to be copies of one master plate


def culture_table(run: "StoredRun") -> pd.DataFrame:
    """`orf`, `condition`, `plate`, `master_plate`, `row`, `column`, `size` and the fitted values.

    `size` owes nothing to the fit: it is the mean density, or else the given fitness. Curves have
    the columns of `fitness_table`. Each of `traits` has a column `log_TRAIT`.
    """
    if contents(run).staged:
        stages = run.stages
        parts = [_of_one(stages[name]).assign(condition=name) for name in CONDITIONS]
        table = pd.concat(parts, ignore_index=True)
    else:
        table = _of_one(run)
    if not table["master_plate"].any():
        table["master_plate"] = _inferred_masters(table)
    return table


def traits(cultures: pd.DataFrame) -> tuple[str, ...]:
    """Return the names of what was fitted to each culture of a `culture_table`."""
    return ("K", "r") if "K" in cultures else ("fitness",)


def _of_one(run: "StoredRun") -> pd.DataFrame:
    observations = run.observations()
    if contents(run).curves:
        with quietly():
            table = fitness_table(run)
        table = table.join(np.log(table[["K", "r"]].clip(lower=_TINY)).add_prefix("log_"))
        counts = observations["time_points"].values
        sums = np.add.reduceat(observations["density"].values, counts.cumsum() - counts)
        table["size"] = sums / counts
    else:
        table = _of_fitnesses(observations)
        if (failed := failure_probabilities(run.moments())) is not None:
            table["failed"] = failed
    masters = observations["master_plate"].values if "master_plate" in observations else ""
    return table.assign(
        condition=observations["condition"].values[observations["culture_condition"].values],
        master_plate=masters,
        **{name: observations[name].values for name in ("plate", "row", "column")},
    )


def _of_fitnesses(observations: xr.Dataset) -> pd.DataFrame:
    fitness = observations["fitness"].values
    floor = max(_FLOOR * np.quantile(fitness, 0.75), _TINY)
    orfs = observations["orf"].values[observations["culture_orf"].values]
    logs = np.log(np.maximum(fitness, floor))
    return pd.DataFrame({"orf": orfs, "size": fitness, "fitness": fitness, "log_fitness": logs})


def _inferred_masters(cultures: pd.DataFrame) -> np.ndarray:
    """Plates that share most of their strains get one name, and the rest their own."""
    plate, orf = cultures.groupby(PLATE_KEYS).ngroup().to_numpy(), pd.factorize(cultures["orf"])[0]
    holds = (csr_array((np.ones(len(orf)), (plate, orf))) > 0).astype(int)
    shared = (holds @ holds.T).toarray()
    sizes = shared.diagonal()
    _, group = connected_components(shared > _SHARED * np.maximum.outer(sizes, sizes))
    return np.array([f"group {number + 1}" for number in group], object)[plate]
