"""Finds plates whose strains do not grow as they do elsewhere, as when a plate is mislabelled.

Sick strains are sick on every plate. If a plate's pattern of sizes fits better when it is turned,
or fits another master plate's layout, that is very likely what happened to it.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from qfaray.analysis.cultures import PLATE_KEYS

_FEWEST_STRAINS = 12  # for a correlation
_CLEAR = 0.4  # a correlation that shows a pattern
_WEAK = 0.4  # a plate below this share of its screen's usual correlation is unlike the others
_STANDARD_ERRORS = 3.0
UNLIKE = "unlike its replicates"


def plate_layouts(cultures: pd.DataFrame) -> pd.DataFrame:
    """By plate: the `correlation` of its strains' sizes with theirs elsewhere, and any `layout`.

    `layout` is "", or "rotated", "mirrored", "like master plate NAME" or UNLIKE.
    """
    table = cultures[[*PLATE_KEYS, "master_plate", "orf", "row", "column"]].copy()
    sizes = cultures.groupby(PLATE_KEYS)["size"]
    table["score"] = ((cultures["size"] - sizes.transform("mean")) / sizes.transform("std")).fillna(
        0
    )
    strains = table.groupby([*PLATE_KEYS, "orf"])["score"].mean().to_frame()
    strains["elsewhere"] = _elsewhere(strains["score"])
    table = table.join(strains["elsewhere"], on=[*PLATE_KEYS, "orf"])
    found = pd.DataFrame(
        [_agreement(own.to_numpy()) for _, own in strains.groupby(PLATE_KEYS)],
        sizes.size().index,
        ["correlation", "strains"],
    )
    grids, known = _Grids(table), found["correlation"].dropna().to_dict()
    layouts = []
    for key, (correlation, count) in found.iterrows():
        peers = [value for other, value in known.items() if other[0] == key[0] and other != key]
        usual = np.median(peers) if peers else np.nan
        unlike = usual > _CLEAR and correlation < _WEAK * usual
        unlike = unlike and _exceeds(usual, correlation, count)
        doubtful = correlation < 2 * _CLEAR
        explained = grids.better_reading(key, correlation, count) if doubtful else ""
        layouts.append(explained or UNLIKE * bool(unlike))
    return found[["correlation"]].assign(layout=layouts)


def _elsewhere(scores: pd.Series) -> pd.Series:
    """Each strain's mean score on its screen's other plates or, with too few, on all others."""

    def others(levels: list[str]) -> tuple[pd.Series, pd.Series]:
        groups = scores.groupby(levels)
        count = groups.transform("size") - 1
        return (groups.transform("sum") - scores) / count.where(count > 0), count

    in_screen, count = others(["condition", "orf"])
    return in_screen.where(count > 1, others(["orf"])[0])


def _agreement(scores: np.ndarray) -> tuple[float, int]:
    return _correlation(*scores.T), int(np.isfinite(scores).all(axis=1).sum())


def _correlation(one: np.ndarray, other: np.ndarray) -> float:
    both = np.isfinite(one) & np.isfinite(other)
    if both.sum() < _FEWEST_STRAINS or not (np.ptp(one[both]) and np.ptp(other[both])):
        return np.nan
    return float(np.corrcoef(one[both], other[both])[0, 1])


def _exceeds(high: float, low: float, count: float) -> bool:
    """Whether one correlation of `count` strains exceeds another beyond chance (Fisher's z)."""
    high, low = np.arctanh(np.clip([high, low], -0.999, 0.999))
    return bool((high - low) * np.sqrt(count - 3) > _STANDARD_ERRORS)


class _Grids:
    """What was seen at each position of each plate, and what its strain did elsewhere."""

    def __init__(self, table: pd.DataFrame) -> None:
        placed = table[(table["row"] > 0) & (table["column"] > 0)]
        self._grids: dict[tuple[str, str], np.ndarray] = {}
        self._masters = placed.groupby(PLATE_KEYS)["master_plate"].first().to_dict()
        if placed.empty:
            return
        # Dropped edges leave the same margin on each side, so what is left turns as a whole.
        rows, columns = (placed[["row", "column"]] - placed[["row", "column"]].min()).to_numpy().T
        shape = rows.max() + 1, columns.max() + 1
        values = placed[["score", "elsewhere"]].to_numpy().T
        for key, own in placed.groupby(PLATE_KEYS).indices.items():
            grid = self._grids[key] = np.full((2, *shape), np.nan)
            grid[:, rows[own], columns[own]] = values[:, own]

    def better_reading(self, key: tuple[str, str], correlation: float, strains: float) -> str:
        """Another way to read the plate that fits clearly better than the given one, if any."""
        if key not in self._grids:
            return ""
        fits = [(fit, name) for name, fit in self._readings(key) if fit > _CLEAR]
        best, name = max(fits, default=(0.0, ""))
        return (
            name if name and correlation < best / 2 and _exceeds(best, correlation, strains) else ""
        )

    def _readings(self, key: tuple[str, str]) -> Iterator[tuple[str, float]]:
        seen, expected = self._grids[key]
        yield "rotated", _correlation(seen[::-1, ::-1], expected)
        for mirrored in (seen[::-1], seen[:, ::-1]):
            yield "mirrored", _correlation(mirrored, expected)
        others = {master: other for other, master in self._masters.items() if other[0] == key[0]}
        for master, other in others.items():
            if master != self._masters[key]:
                yield f"like master plate {master}", _correlation(seen, self._grids[other][1])
