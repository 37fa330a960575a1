"""The hit table of each condition, or of any contrast between two."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from qfaray.analysis.conditions.draws import Conditions, contrasted
from qfaray.analysis.conditions.effects import (
    Comparer,
    Effects,
    average,
    ratio_columns,
    with_interval,
)
from qfaray.analysis.hits.calls import EFFECT, NO_HIT
from qfaray.analysis.hits.criteria import Criteria
from qfaray.analysis.hits.direction import direction
from qfaray.analysis.hits.ranking import ranked
from qfaray.analysis.hits.reference import reference_position
from qfaray.analysis.provenance import quietly, with_provenance
from qfaray.diagnostics.indicator import chains_disagree, probability_mcse
from qfaray.errors import InputError
from qfaray.vocabulary import some_of

if TYPE_CHECKING:
    from qfaray.store.reader import StoredRun


def hit_tables(
    run: "StoredRun",
    criteria: Criteria | None = None,
    conditions: Sequence[str] | None = None,
) -> dict[str, pd.DataFrame]:
    """Return a ranked table for each condition against the control, and for each contrast "A:B".

    By default `conditions` are all but the control. The contrasts are those of `criteria`. The
    draws are read once, so ask for all tables together. A table has the strains that both of its
    conditions have. Its `attrs` name the `condition`, its `control`, and what the effects are
    measured `against`.
    """
    known, criteria = Conditions(run), criteria or Criteria()
    compare, control = Comparer(known, criteria), known.names[0]
    wanted = known.names[1:] if conditions is None else conditions
    pairs = {known.names[a]: (a, b) for a, b in (known.pair((name, control)) for name in wanted)}
    for a, b in map(known.pair, criteria.contrasts):
        pairs[f"{known.names[a]}:{known.names[b]}"] = a, b
    parts: dict[str, list[pd.DataFrame]] = {name: [] for name in pairs}
    for strains in known.parts():
        for name, pair in pairs.items():
            effects = compare(strains, *pair)
            parts[name].append(_estimates(known, strains.orfs, pair, effects, criteria))
    tables: dict[str, pd.DataFrame] = {}
    for name, (condition, other) in pairs.items():
        table = called(pd.concat(parts.pop(name), ignore_index=True), known, criteria)
        table.attrs = {"condition": known.names[condition], "control": known.names[other]}
        tables[name] = described(table, known, criteria, first=not tables)
    return tables


def check_comparisons(observations: xr.Dataset, criteria: Criteria) -> None:
    """Refuse a contrast or a reference that these screens lack. It needs no draws."""
    names = list(observations["condition"].values)
    for contrast in criteria.contrasts:
        contrasted(names, contrast)
    if (reference := reference_position(observations, criteria)) is not None:
        own = observations["culture_orf"].values == reference
        if lacking := np.delete(names, observations["culture_condition"].values[own]).tolist():
            raise InputError(f"{criteria.against} has no cultures in {some_of(lacking)}")


def evidence_columns(sign: np.ndarray, log_ratio: np.ndarray) -> dict[str, np.ndarray]:
    """Return each strain's `probability`, its Monte Carlo error and its `strength`."""
    hit = (sign != 0).transpose(1, 2, 0)
    # Most strains are a hit in every draw or in none, and their error needs no computing.
    error, varies = np.zeros(len(sign)), hit.any(axis=(0, 1)) & ~hit.all(axis=(0, 1))
    error[varies] = probability_mcse(hit[:, :, varies])
    return {
        "probability": average(sign != 0),
        **ratio_columns("strength", log_ratio),
        "probability_mcse": error,
        "chains_disagree": chains_disagree(hit, error),
    }


def directions(sign: np.ndarray) -> list[str]:
    """Return the direction that each strain has in the draws in which it is a hit."""
    return [direction(own[own != 0]) for own in sign]


def called(table: pd.DataFrame, known: Conditions, criteria: Criteria) -> pd.DataFrame:
    """Return the strains that are `present`, ranked and called as in the IHM's table."""
    table.insert(0, "orf", known.orfs)
    table.insert(1, "gene", criteria.genes.names(known.orfs, known.genes))
    for column in EFFECT:
        table[column] = table[column.replace("effect", "strength")]
    table = table[table.pop("present")].reset_index(drop=True)
    table = ranked(table, criteria).reset_index(drop=True)
    is_hit = table["type"] != NO_HIT
    table["direction"] = table["direction"].where(is_hit, NO_HIT)
    if "one_culture" in table:
        table["one_culture"] &= is_hit
    return table


def described(
    table: pd.DataFrame, known: Conditions, criteria: Criteria, *, first: bool
) -> pd.DataFrame:
    """Return the table with its provenance in `attrs`. Only the `first` of several logs it."""
    table.attrs["against"] = criteria.against
    chains, draws = known.posterior.sizes["chain"], known.posterior.sizes["draw"]
    if first:
        return with_provenance(table, known.run, chains=chains, draws=draws)
    with quietly():
        return with_provenance(table, known.run, chains=chains, draws=draws)


def _estimates(
    known: Conditions, orfs: slice, pair: tuple[int, int], effects: Effects, criteria: Criteria
) -> pd.DataFrame:
    """Return the unranked rows of some strains. Fitnesses are in the measure's own units."""
    (condition, other), log_ratio = pair, effects.log_ratio
    query, expected = (known.measure(size, condition) for size in (effects.size, effects.expected))
    control, gain = known.measure(effects.other, other), query - expected
    pinnings = known.pinnings[list(pair), orfs].min(axis=0)
    columns = {
        **evidence_columns(effects.sign, log_ratio),
        **with_interval("strength_fitness", average(gain), gain),
        "control_fitness": average(control),
        "query_fitness": average(query),
        "expected_fitness": average(expected),
        "control_fitness_se": control.std(axis=(1, 2)).astype(float),
        "query_fitness_se": query.std(axis=(1, 2)).astype(float),
        "control_cultures": known.cultures[other, orfs],
        "query_cultures": known.cultures[condition, orfs],
        "direction": directions(effects.sign),
        "one_culture": pinnings == 1,
        "present": pinnings > 0,
    }
    if criteria.min_effect is not None:
        large = np.abs(log_ratio) > np.log(criteria.min_effect)
        columns[criteria.evidence] = average(large & (effects.sign != 0))
    return pd.DataFrame(columns)
