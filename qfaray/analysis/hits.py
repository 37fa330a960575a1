"""The ranked table of interactions of an IHM or JHM run."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from qfaray.analysis.calls import HIT_PROBABILITY, call_types, check_fdr, sum_by_group
from qfaray.analysis.gis import write_gis
from qfaray.analysis.provenance import with_provenance
from qfaray.analysis.summary import INTERVAL
from qfaray.diagnostics.indicator import chains_disagree, probability_mcse
from qfaray.errors import InputError
from qfaray.screens.growth import fitness
from qfaray.vocabulary import Location

if TYPE_CHECKING:
    from qfaray.store.reader import StoredRun

_JHM_VARIABLES = ("gamma", "omega", "K_o", "r_o", "alpha", "beta", "log_P")
_IHM_VARIABLES = ("gamma", "Z", "alpha")
_EFFECTS = ("gamma", "omega")
_SAMPLE_SIZE = 2000
_VALUES_AT_ONCE = 1 << 22
_ORFS_AT_ONCE = 64

Values = Mapping[str, np.ndarray]


class _Fitnesses(NamedTuple):
    control: np.ndarray
    query: np.ndarray
    expected: np.ndarray


def hits(
    run: "StoredRun", *, fdr: float | None = None, gis: Location | None = None
) -> pd.DataFrame:
    """Every ORF, ranked by its probability of interaction and then by its strength.

    The hits are the ORFs with a probability above 0.5 or, with `fdr`, the longest list whose
    expected false discovery rate is at most that. `gis` names a file that also receives the
    result, in qfa's GIS report format.
    """
    if run.model == "shm":
        raise InputError(
            "an SHM run describes one screen and so has no interactions: "
            "export its fitnesses with `qfaray fitness`, or fit the JHM to a pair of screens"
        )
    if fdr is not None:
        check_fdr(fdr)
    posterior = run.posterior()
    table = _ranked(_estimates(posterior, run.observations()), fdr)
    with_provenance(table, run, chains=posterior.sizes["chain"], draws=posterior.sizes["draw"])
    if gis is not None:
        write_gis(table, gis, measure=run.settings.get("measure") or "fitness")
    return table


def _estimates(posterior: xr.Dataset, observations: xr.Dataset) -> pd.DataFrame:
    joint = "omega" in posterior
    delta = posterior["delta"].values
    means, sample = {}, {}
    for name in _JHM_VARIABLES if joint else _IHM_VARIABLES:
        means[name], sample[name] = _read(posterior[name], delta if name in _EFFECTS else None)
    columns = {
        "orf": observations["orf"].values,
        "gene": observations["gene"].values,
        "probability": delta.mean(axis=(0, 1)),
        **_strength("strength", means, sample, "omega" if joint else "gamma"),
    }
    columns["probability_mcse"] = probability_mcse(delta)
    columns["chains_disagree"] = chains_disagree(delta, columns["probability_mcse"])
    if joint:
        columns |= _strength("strength_K", means, sample, "gamma")
        columns |= _strength("strength_r", means, sample, "omega")
    columns |= _fitness_columns(means, sample)
    columns["control_cultures"], columns["query_cultures"] = sum_by_group(observations)
    return pd.DataFrame(columns)


def _read(variable: xr.DataArray, delta: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """The mean of all draws (times `delta`) and an evenly spaced (orf, draw) sample of them.

    Draws are read a stretch at a time, so a long run needs little more memory than a short one.
    A global is given one row, which broadcasts against the ORFs.
    """
    chains, length = variable.shape[:2]
    width = variable.size // (chains * length)
    step = -(-chains * length // _SAMPLE_SIZE)
    stretch = step * max(1, _VALUES_AT_ONCE // (chains * width * step))
    total, sample = np.zeros(width), []
    for start in range(0, length, stretch):
        draws = variable[:, start : start + stretch].values.reshape(chains, -1, width)
        if delta is not None:
            draws = np.where(delta[:, start : start + stretch], draws, 0)
        total += draws.sum(axis=(0, 1), dtype=float)
        sample.append(draws[:, ::step].T.astype(np.float32, order="C").reshape(width, -1))
    return total / (chains * length), np.concatenate(sample, axis=1)


def _strength(column: str, means: Values, sample: Values, effect: str) -> dict[str, np.ndarray]:
    low, high = np.exp(np.quantile(sample[effect], INTERVAL, axis=1))
    return {column: np.exp(means[effect]), f"{column}_low": low, f"{column}_high": high}


def _fitnesses(values: Values) -> _Fitnesses:
    """ORF-level fitnesses from parameters in which the effects are already times delta."""
    if "Z" in values:
        expected = values["alpha"] + values["Z"]
        return _Fitnesses(*map(np.exp, (values["Z"], expected + values["gamma"], expected)))
    log_K, log_r, P = values["K_o"], values["r_o"], np.exp(values["log_P"])
    K, r = np.exp(log_K + values["alpha"]), np.exp(log_r + values["beta"])
    return _Fitnesses(
        control=fitness(np.exp(log_K), np.exp(log_r), P),
        query=fitness(K * np.exp(values["gamma"]), r * np.exp(values["omega"]), P),
        expected=fitness(K, r, P),
    )


def _fitness_columns(means: Values, sample: Values) -> dict[str, np.ndarray]:
    spreads = []
    for start in range(0, len(sample["gamma"]), _ORFS_AT_ONCE):
        orfs = slice(start, start + _ORFS_AT_ONCE)
        drawn = _fitnesses({name: v if len(v) == 1 else v[orfs] for name, v in sample.items()})
        interval = np.quantile(drawn.query - drawn.expected, INTERVAL, axis=1)
        spreads.append([*interval, drawn.control.std(axis=1), drawn.query.std(axis=1)])
    low, high, control_se, query_se = np.concatenate(spreads, axis=1)
    point = _fitnesses(means)
    return {
        "strength_fitness": point.query - point.expected,
        "strength_fitness_low": low,
        "strength_fitness_high": high,
        "control_fitness": point.control,
        "query_fitness": point.query,
        "expected_fitness": point.expected,
        "control_fitness_se": control_se,
        "query_fitness_se": query_se,
    }


def _ranked(table: pd.DataFrame, fdr: float | None) -> pd.DataFrame:
    order = np.lexsort([-np.abs(np.log(table["strength"])), -table["probability"]])
    table = table.iloc[order].reset_index(drop=True)
    expected_fdr = (1 - table["probability"]).expanding().mean()
    is_hit = table["probability"] > HIT_PROBABILITY if fdr is None else expected_fdr <= fdr
    table.insert(3, "type", call_types(is_hit, table["strength"] > 1))
    table.insert(7, "expected_fdr", expected_fdr)
    if "strength_K" in table:
        table.insert(10, "type_K", call_types(is_hit, table["strength_K"] > 1))
        table.insert(11, "type_fitness", call_types(is_hit, table["strength_fitness"] > 0))
    return table
