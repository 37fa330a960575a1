"""One condition against another, in each draw, measured against the typical or a named strain."""

from typing import NamedTuple

import numpy as np

from qfaray.analysis.conditions.draws import Conditions, Strains
from qfaray.analysis.hits.criteria import Criteria
from qfaray.analysis.hits.reference import reference_position
from qfaray.analysis.summary import INTERVAL
from qfaray.errors import InputError
from qfaray.models.mhm.scale import differs, to_level, to_size

_FAINTEST = 0.02  # a size that is added to both sides of a ratio, since a dead strain's is 0


class Effects(NamedTuple):
    """(strain, chain, draw) arrays. Sizes are in units of their condition's typical strain."""

    sign: np.ndarray  # 1 for a suppressor, -1 for an enhancer, and 0 for no hit
    size: np.ndarray  # in the condition
    expected: np.ndarray  # there, from the size in the other condition
    other: np.ndarray  # in the other condition
    log_ratio: np.ndarray  # of `size` over `expected`


class Comparer:
    """Compares two conditions, against the criteria's reference or else the typical strain."""

    def __init__(self, conditions: Conditions, criteria: Criteria) -> None:
        self._conditions, self._against = conditions, criteria.against
        orf = reference_position(conditions.observations, criteria)
        self._reference = None if orf is None else conditions.read(slice(orf, orf + 1))

    def __call__(self, strains: Strains, condition: int, other: int) -> Effects:
        """Return the strains' effects in `condition`, with `other` as its control."""
        own, chance = self._against_typical(strains, condition, other)
        if self._reference is None:
            return own
        for each in (condition, other):
            if not self._conditions.pinnings[each, self._reference.orfs].all():
                name = self._conditions.names[each]
                raise InputError(f"{self._against} has no cultures in {name}")
        reference, its_chance = self._against_typical(self._reference, condition, other)
        expected = (own.expected + _FAINTEST) * np.exp(reference.log_ratio) - _FAINTEST
        difference = to_level(own.size) - to_level(expected)
        hit = differs(own.sign, reference.sign, difference, np.hypot(chance, its_chance))
        log_ratio = own.log_ratio - reference.log_ratio
        return Effects(hit * np.sign(log_ratio), own.size, expected, own.other, log_ratio)

    def _against_typical(
        self, strains: Strains, condition: int, other: int
    ) -> tuple[Effects, np.ndarray]:
        """Return the effects, and the standard deviation of a difference in level by chance."""
        pair, loading = [condition, other], self._conditions.loading.astype(np.float32)
        chance = np.hypot(*self._conditions.chance[pair][:, strains.orfs]).reshape(-1, 1, 1)
        deviation, other_deviation = strains.deviation[pair]
        difference = deviation - other_deviation
        hit = differs(strains.sign[condition], strains.sign[other], difference, chance)
        general = loading[condition] * strains.mu
        size, expected = to_size(general + deviation), to_size(general + other_deviation)
        other_size = to_size(loading[other] * strains.mu + other_deviation)
        log_ratio = np.log((size + _FAINTEST) / (expected + _FAINTEST))
        return Effects(hit * np.sign(difference), size, expected, other_size, log_ratio), chance


def with_interval(name: str, centre: np.ndarray, draws: np.ndarray) -> dict[str, np.ndarray]:
    """Return the columns `name`, `name_low` and `name_high`, from (strain, chain, draw) draws."""
    ordered = np.sort(draws.reshape(len(draws), -1), axis=1)  # faster than np.quantile; allows inf
    low, high = (ordered[:, round(share * (ordered.shape[1] - 1))] for share in INTERVAL)
    return {name: centre, f"{name}_low": low.astype(float), f"{name}_high": high.astype(float)}


def ratio_columns(name: str, log_ratio: np.ndarray) -> dict[str, np.ndarray]:
    """Return a ratio, as the geometric mean of its draws, with its interval."""
    columns = with_interval(name, average(log_ratio), log_ratio)
    return {column: np.exp(values) for column, values in columns.items()}


def average(draws: np.ndarray) -> np.ndarray:
    """Return each strain's mean over chains and draws."""
    return draws.mean(axis=(1, 2), dtype=float)
