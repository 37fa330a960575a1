"""The table of plates: each against its replicates, its fitted effects, and its master's shift."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from qfaray.analysis.contents import PLATE, contents
from qfaray.analysis.cultures import PLATE_KEYS, culture_table, traits
from qfaray.analysis.provenance import with_provenance
from qfaray.analysis.quality.plate_layouts import plate_layouts
from qfaray.analysis.quality.plate_shifts import master_shifts, plate_shifts
from qfaray.analysis.summary import INTERVAL
from qfaray.vocabulary import CONDITIONS

if TYPE_CHECKING:
    from qfaray.store.reader import StoredRun

# A run's variables, and what the table calls them.
_EFFECTS = {"plate_K": "K", "plate_r": "r", "plate_Z": "fitness", "plate_log_P": "P"}
_NORMAL_INTERVAL = 1.96


def plates_table(run: "StoredRun", cultures: pd.DataFrame | None = None) -> pd.DataFrame:
    """A row for each physical plate. docs/results.md describes the columns."""
    posterior = run.posterior()
    cultures = culture_table(run) if cultures is None else cultures
    by_plate = cultures.groupby(PLATE_KEYS)
    table = by_plate["master_plate"].agg(lambda names: names.mode()[0]).to_frame()
    table = table.join([plate_shifts(cultures), plate_layouts(cultures)])
    if "failed" in cultures:
        table["failed"] = by_plate["failed"].mean()
    effects = _effect_draws(run)
    for name, draws in effects.items():
        table = table.join(_factors(name if name == "P" else f"effect_{name}", draws))
    if contents(run).conditions:  # That model holds its factors fixed, so they have no interval.
        data = run.observations()
        logs = np.log(data["pinning_factor"].values[data["culture_pinning"].values])
        by_plate = cultures.assign(log=logs).groupby(PLATE_KEYS)
        table["effect_fitness"] = np.exp(by_plate["log"].mean())
    elif contents(run).interactions:
        for trait in traits(cultures):
            shifts = _master_shifts(table, cultures, trait, effects.get(trait))
            table = table.join(shifts, on="master_plate")
    chains, draws = posterior.sizes["chain"], posterior.sizes["draw"]
    return with_provenance(table.reset_index(), run, chains=chains, draws=draws)


def _effect_draws(run: "StoredRun") -> dict[str, pd.DataFrame]:
    """The logarithms, with a row for each plate and a column for each draw."""
    found: dict[str, list[pd.DataFrame]] = {}
    for stage, part in (run.stages or {"": run}).items():
        posterior = part.posterior()
        for variable, name in _EFFECTS.items():
            if variable in posterior:
                labels = (label.partition(":") for label in posterior[PLATE].values)
                keys = [(stage if stage in CONDITIONS else own, plate) for own, _, plate in labels]
                values = posterior[variable].values.reshape(-1, len(keys)).T
                index = pd.MultiIndex.from_tuples(keys, names=PLATE_KEYS)
                found.setdefault(name, []).append(pd.DataFrame(values, index))
    return {name: pd.concat(parts, join="inner") for name, parts in found.items()}


def _factors(column: str, draws: pd.DataFrame) -> pd.DataFrame:
    low, high = np.quantile(draws.to_numpy(), INTERVAL, axis=1)
    columns = {column: draws.mean(axis=1), f"{column}_low": low, f"{column}_high": high}
    return np.exp(pd.DataFrame(columns))


def _master_shifts(
    plates: pd.DataFrame, cultures: pd.DataFrame, trait: str, effects: pd.DataFrame | None
) -> pd.DataFrame:
    """The query's plates against the control's: by their effects, or else by their strains."""
    column = f"master_shift_{trait}"
    if effects is None:
        found = master_shifts(cultures, trait)
        margins = {"": 0, "_low": -_NORMAL_INTERVAL, "_high": _NORMAL_INTERVAL}
        logs = {column + end: found["median"] + z * found["error"] for end, z in margins.items()}
        return np.exp(pd.DataFrame(logs))
    masters = plates["master_plate"].reindex(effects.index).to_numpy()
    means = effects.groupby([effects.index.get_level_values("condition"), masters]).mean()
    return _factors(column, (means.loc["query"] - means.loc["control"]).dropna())
