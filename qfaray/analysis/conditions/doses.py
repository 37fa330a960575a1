"""Each strain through a series of doses: its profile, one verdict, and the dose that halves it."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from qfaray.analysis.conditions.draws import Conditions, Strains
from qfaray.analysis.conditions.effects import Comparer, average, ratio_columns, with_interval
from qfaray.analysis.conditions.tables import called, described, directions, evidence_columns
from qfaray.analysis.hits.criteria import Criteria

if TYPE_CHECKING:
    from qfaray.store.reader import StoredRun

_HALF = 0.5
_DEAD = 0.1  # the size without the drug below which a strain has no growth to halve


class Series(NamedTuple):
    """The `conditions` in order of dose. `untreated` is its own dose of 0, or else the control."""

    untreated: int
    conditions: list[int]
    doses: np.ndarray


class DoseResults(NamedTuple):
    """`profiles` has a row for each strain and dose, and `verdicts` one for each strain, ranked."""

    profiles: pd.DataFrame
    verdicts: pd.DataFrame


def series_of(known: Conditions) -> dict[str, Series]:
    """Return the run's series by name. There are none if its conditions have no doses."""
    names, doses = known.observations["series"].values, known.observations["dose"].values
    found = {}
    for name in dict.fromkeys(names[doses > 0]):
        members = np.flatnonzero((names == name) & (doses >= 0))
        members = members[np.argsort(doses[members], kind="stable")]
        untreated = int(members[0]) if doses[members[0]] == 0 else 0
        if treated := [int(each) for each in members if doses[each] > 0 and each != untreated]:
            found[name] = Series(untreated, treated, doses[treated])
    return found


def dose_results(run: "StoredRun", criteria: Criteria | None = None) -> dict[str, DoseResults]:
    """Return the `DoseResults` of each series, and so none if the conditions have no doses.

    A profile has each dose's `probability` and `effect`, as in its hit table, and `growth`: the
    strain's measure over its own without the drug. A verdict has the `probability` of a hit at any
    dose, the `effect` averaged over the doses, and the `half_dose` at which growth falls to a half.
    That is NaN unless the doses bracket it, and its upper end is infinite if they only may.
    """
    known, criteria = Conditions(run), criteria or Criteria()
    if not (every := series_of(known)):
        return {}
    compare = Comparer(known, criteria)
    # All strains share the error of a condition's unit, which the fit held fixed.
    shape = len(known.names), 1, known.posterior.sizes["chain"], known.posterior.sizes["draw"]
    errors = known.observations["unit_error"].values.reshape(-1, 1, 1, 1)
    units = np.exp(errors * np.random.default_rng(0).standard_normal(shape))
    parts: dict[str, list[DoseResults]] = {name: [] for name in every}
    for strains in known.parts():
        for name, series in every.items():
            parts[name].append(_follow(known, compare, strains, series, units, criteria))
    genes = criteria.genes.names(known.orfs, known.genes)
    results: dict[str, DoseResults] = {}
    for name, own in parts.items():
        profiles = pd.concat([part.profiles for part in own]).sort_index(kind="stable")
        profiles.insert(0, "orf", known.orfs[profiles.index])
        profiles.insert(1, "gene", np.asarray(genes)[profiles.index])
        profiles = profiles[profiles.pop("present").to_numpy()].reset_index(drop=True)
        verdicts = called(pd.concat([p.verdicts for p in own], ignore_index=True), known, criteria)
        for table in (profiles, verdicts):
            table.attrs = {"series": name, "control": known.names[every[name].untreated]}
            described(table, known, criteria, first=not results and table is profiles)
        results[name] = DoseResults(profiles, verdicts)
    return results


def half_dose(doses: np.ndarray, growth: np.ndarray) -> np.ndarray:
    """Return where `growth`, with the doses on axis 0, first falls to a half, or else infinity.

    Growth is 1 at a dose of 0. It is interpolated in the log of the dose, and below the lowest dose
    in the dose itself. Doses at which it is NaN are passed over.
    """
    found = np.full(growth.shape[1:], np.inf)
    last_dose, last = np.zeros(found.shape), np.ones(found.shape)
    for dose, now in zip(doses, growth, strict=True):
        falls = np.isinf(found) & (now <= _HALF)
        share, start = (last[falls] - _HALF) / (last[falls] - now[falls]), last_dose[falls]
        found[falls] = np.where(start > 0, start ** (1 - share) * dose**share, share * dose)
        seen = ~np.isnan(now)
        last_dose[seen], last[seen] = dose, now[seen]
    return found


def _follow(
    known: Conditions,
    compare: Comparer,
    strains: Strains,
    series: Series,
    units: np.ndarray,
    criteria: Criteria,
) -> DoseResults:
    """Return the unranked rows of some strains. A profile's index is its strain's position."""
    pinnings = known.pinnings[:, strains.orfs]
    present = (pinnings[series.conditions] > 0) & (pinnings[series.untreated] > 0)
    profiles, signs, ratios, growths = [], [], [], []
    for condition, dose, seen in zip(series.conditions, series.doses, present, strict=True):
        effects, kept = compare(strains, condition, series.untreated), seen[:, None, None]
        treated = known.measure(effects.size * units[condition], condition)
        size = np.maximum(effects.other, _DEAD) * units[series.untreated]
        growth = treated.clip(min=0) / (size * known.unit[series.untreated])
        growth[average(effects.other) < _DEAD] = np.nan
        columns = {
            "dose": dose,
            "condition": known.names[condition],
            "probability": average(effects.sign != 0),
            **ratio_columns("effect", effects.log_ratio),
            **with_interval("growth", average(growth), growth),
            "present": seen,
        }
        profiles.append(pd.DataFrame(columns, range(len(known.orfs))[strains.orfs]))
        signs.append(effects.sign * kept)
        ratios.append(effects.log_ratio * kept)
        growths.append(np.where(kept, growth, np.nan))
    up, down = np.max(signs, axis=0) > 0, np.min(signs, axis=0) < 0
    sign = np.where(up & down, 2, up.astype(int) - down)  # 2 is a hit of neither direction
    log_ratio = np.sum(ratios, axis=0) / np.maximum(present.sum(axis=0), 1)[:, None, None]
    halves = half_dose(series.doses, np.array(growths))
    half = pd.DataFrame(with_interval("half_dose", np.median(halves, axis=(1, 2)), halves))
    verdicts = pd.DataFrame(evidence_columns(sign, log_ratio) | {"direction": directions(sign)})
    verdicts = verdicts.join(half[np.isfinite(half["half_dose"])]).assign(
        present=present.any(axis=0)
    )
    if criteria.min_effect is not None:
        large = (np.abs(ratios) > np.log(criteria.min_effect)) & (np.array(signs) != 0)
        verdicts[criteria.evidence] = average(large.any(axis=0))
    return DoseResults(pd.concat(profiles), verdicts)
