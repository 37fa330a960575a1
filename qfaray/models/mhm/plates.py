"""Estimates what conditions, plates and positions do to all strains alike.

A plate holds hundreds of strains, so these effects are known far better than any strain's. They
are fitted once, by robust regression, and held fixed. That also settles which strains are the
typical ones, which a sampler could otherwise decide differently in each chain.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from qfaray.models.mhm import robust
from qfaray.models.mhm.scale import ALIVE, OFFSET, to_level
from qfaray.screens.plates import smallest_format
from qfaray.screens.vitality import vitality

_SHARE_OF_LARGEST = 0.05  # A condition's unit is at least this share of its largest strain
_SHARE_OF_CONTROL = 0.03  # and, if it shows only background, this share of the control's unit
_LEAST_CORRELATION = 0.5  # with the control's ranks, for a faint condition to count as alive
_ROUNDS = 5
_DEAD_LEVEL = float(to_level(np.array(0)))
_STRAINS_FOR_A_FACTOR, _STRAINS_FOR_EDGES = 8, 24  # on a plate
_TILT_SD = 0.35  # the prior of a plate's tilts
_BUMPS = (4, 6)  # rows and columns of the smooth bumps that make up a plate's surface
_BUMP_WIDTH = 0.7  # a standard deviation, over the distance between bumps
_SURFACE_VARIANCES = np.array([0, 0.003, 0.01, 0.03, 0.1, 0.3, 1, 3, 10])  # over the noise's


class Units(NamedTuple):
    """For each condition: a size is (measure + floor) / unit.

    The floor is 0 unless the typical strain is dead. `loading` is the share of the unit that is
    growth, and so how far a strain's general fitness shows in this condition.
    """

    unit: np.ndarray
    floor: np.ndarray
    loading: np.ndarray


def units_of(pinnings: pd.DataFrame, shape: tuple[int, int]) -> Units:
    """Return each condition's `Units`. `shape` is the numbers of strains and of conditions."""
    measure, condition = (pinnings[name].to_numpy() for name in ("measure", "condition"))
    cells = robust.cell_medians(measure, pinnings["cell"].to_numpy(), shape).clip(min=0)
    typical, largest = np.nanmedian(cells, axis=0), np.nanmax(cells, axis=0)
    unit = np.where(largest > 0, np.maximum(typical, _SHARE_OF_LARGEST * largest), 1)
    # Faint cultures that still follow their strains' fitness did grow, or are in another unit.
    # Otherwise they show only the background, which is the same for all strains.
    follows = pd.DataFrame(cells).rank().corr()[0].to_numpy() > _LEAST_CORRELATION
    dead = vitality(measure, condition).dead_share
    background = (dead > 0.5) & ~follows & (typical < typical[0])
    unit = np.where(background, np.maximum(unit, _SHARE_OF_CONTROL * typical[0]), unit)
    return Units(unit, unit - typical, np.where(background, 0, typical / unit))


def fit_plates(
    pinnings: pd.DataFrame, loading: np.ndarray, strains_for_a_surface: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the factor by which plate and position multiply each pinning's `size`, and its level.

    This alternates between averaging each strain over all conditions and regressing each plate's
    residuals. A plate has a factor, edges, a smooth surface if it holds enough strains, and two
    tilts. These say how much further than on the condition's other plates its sick strains lie
    below the typical one, and its fit strains above: a harsh plate hurts sick strains most. A
    condition's plates with very few strains are treated as one.
    """
    orf, condition, size = (pinnings[name].to_numpy() for name in ("orf", "condition", "size"))
    # A strain that fills a border still counts as one strain.
    share = 1 / pinnings.groupby(["plate", "orf"])["orf"].transform("size").to_numpy()
    strains = np.bincount(pinnings["plate"], share)[pinnings["plate"]].round()
    plate = np.where(strains < _STRAINS_FOR_A_FACTOR, -1 - condition, pinnings["plate"])
    plate, beta = pd.factorize(plate)[0], loading[condition]
    placed = (strains >= _STRAINS_FOR_EDGES) & (pinnings["row"] > 0)
    surfaces = [
        (own, features if strains[own[0]] >= strains_for_a_surface else features[:, :2])
        for own, features in _surfaces(pinnings[placed])
    ]

    def by_plate(values: np.ndarray) -> np.ndarray:
        return np.bincount(plate, values)[plate]

    level, tilts = to_level(size), np.zeros((2, len(size)))
    log_factor, position = np.zeros((2, len(size)))
    mu = np.nan_to_num(robust.medians(np.where(beta > ALIVE, level, np.nan), orf))
    for turn in range(_ROUNDS + 1):
        expected = beta * mu[orf]
        # A dead strain is dead on any plate, so the tilt of sick strains fades towards it.
        sick = expected.clip(_DEAD_LEVEL, 0)
        sides = np.array([2 * sick * (1 - sick / _DEAD_LEVEL), expected.clip(min=0)])
        residual = level - expected
        # How far a pinning's level moves with the log of its factor: a dead one hardly does.
        response = np.maximum(1 - OFFSET / (1 + OFFSET) * np.exp(-expected), 0.05)
        if turn == 0:
            log_factor += robust.medians(residual / response, plate)[plate]
        else:
            scale = robust.spreads(residual, plate)[plate]
            weight = share * robust.weights(residual / scale) / scale**2
            step = by_plate(weight * response * residual) / by_plate(weight * response**2)
            log_factor += step
            residual -= step * response
            for tilt, side in zip(tilts, sides, strict=True):
                fitness = side - by_plate(weight * side) / by_plate(weight)
                precision = by_plate(weight * fitness**2) + 1e-9
                residual += tilt * fitness
                slope = by_plate(weight * fitness * residual) / precision
                slope -= robust.medians(slope, condition)[condition]
                tilt[:] = (slope * precision / (precision + _TILT_SD**-2)).clip(-0.5, 0.5)
                residual -= tilt * fitness
            for own, features in surfaces if turn % 2 == 0 else ():
                root = np.sqrt(weight[own])
                target = root * (residual[own] + response[own] * position[own])
                design = (root * response[own])[:, np.newaxis] * features
                position[own] = features @ _ridge(design, target)
        factor = np.exp((log_factor + position).clip(-3, 3))
        level = to_level(size / factor) - (tilts * sides).sum(axis=0)
        residual = level - expected
        weight = beta * robust.weights(residual / robust.spreads(residual, condition)[condition])
        mu += np.bincount(orf, weight * residual) / (np.bincount(orf, weight * beta) + 1e-3)
    tilted = (tilts * sides).sum(axis=0)
    for _ in range(_ROUNDS):
        factor *= np.exp(_off_centre(pinnings, level, loading))[condition]
        level = (to_level(size / factor) - tilted).clip(min=_DEAD_LEVEL)
    return factor, level


def _off_centre(pinnings: pd.DataFrame, level: np.ndarray, loading: np.ndarray) -> np.ndarray:
    """Return the log factor by which each condition's unaffected strains exceed their expectation.

    Where many strains are hits in one direction, the regressions above are drawn towards them.
    """
    shape = pinnings["orf"].max() + 1, len(loading)
    cells = robust.cell_medians(level, pinnings["cell"].to_numpy(), shape)
    centres = [robust.bulk(column)[0] for column in (cells - loading * cells[:, :1]).T]
    return (1 + OFFSET) * np.array(centres)


def _surfaces(pinnings: pd.DataFrame) -> list[tuple[np.ndarray, np.ndarray]]:
    """Return each plate's pinnings and their features: two outer rings, then smooth shapes."""
    found, known = [], {}
    for _, own in pinnings[["row", "column"]].groupby(pinnings["plate"]):
        places = own.to_numpy()
        if (layout := places.tobytes()) not in known:  # most plates share theirs with others
            shape = np.array(smallest_format(*np.ceil(places.max(axis=0))))
            scaled = (places - 1) / (shape - 1) * (np.array(_BUMPS) - 1)
            distances = scaled[:, np.newaxis] - np.indices(_BUMPS).reshape(2, -1).T
            bumps = np.exp(-0.5 * (distances**2).sum(axis=2) / _BUMP_WIDTH**2)
            inset = np.minimum(places - 1, shape - places).min(axis=1)
            features = np.column_stack([inset < 1, inset < 2, np.exp(-inset / 2), bumps])
            known[layout] = features - features.mean(axis=0)
        found.append((own.index.to_numpy(), known[layout]))
    return found


def _ridge(design: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Return ridge coefficients, for noise of variance 1, under the most likely prior variance.

    That variance may be 0, so a plate that shows no pattern gets none.
    """
    values, vectors = np.linalg.eigh(design.T @ design)
    values, projected = values.clip(min=0), vectors.T @ (design.T @ target)
    variances = _SURFACE_VARIANCES[:, np.newaxis] * len(target) / max(values.sum(), 1e-9)
    gains = variances / (1 + variances * values)
    evidence = (gains * projected**2 - np.log1p(variances * values)).sum(axis=1)
    return vectors @ (gains[evidence.argmax()] * projected)
