"""What real plates add to the paper's model, planted in simulated screens at known values."""

import math
from dataclasses import dataclass, fields
from typing import Self

import numpy as np
import pandas as pd

from qfaray.errors import InputError
from qfaray.screens.options import flag

# What an effect that is switched on without a size gets: near plate 15 of Addinall et al. (2011).
TYPICAL = {
    "plate_effects": 0.1,
    "inoculum_spread": 0.7,
    "surface": 0.05,
    "edge_effect": 0.2,
    "coupling": 0.2,
    "failed_spots": 0.04,
    "late_spots": 0.03,
    "dead_strains": 0.1,
}
_SHARES = ("failed_spots", "contaminated", "late_spots", "dead_strains")
_DELAY_DAYS = (1.0, 3.0)
_CONTAMINANT_K, _CONTAMINANT_R, _CONTAMINANT_SPREAD = 0.25, 7.0, 0.3


@dataclass(frozen=True)
class Planted:
    """The size of each effect. `qfaray.simulate` describes them."""

    plate_effects: float = 0.0
    inoculum_spread: float = 0.0
    surface: float = 0.0
    edge_effect: float = 0.0
    coupling: float = 0.0
    failed_spots: float = 0.0
    contaminated: float = 0.25
    late_spots: float = 0.0
    dead_strains: float = 0.0

    @classmethod
    def of(cls, **sizes: float) -> Self:
        """True stands for an effect's typical size."""
        planted = cls(
            **{name: TYPICAL.get(name, 1) if x is True else float(x) for name, x in sizes.items()}
        )
        for field in fields(cls):
            low, high = {"edge_effect": (-5, 5), "coupling": (-1, 1)}.get(field.name, (0, 5))
            high = 1 if field.name in _SHARES else high
            if not low <= getattr(planted, field.name) <= high:
                raise InputError(f"{flag(field.name)} must lie between {low} and {high}")
        if planted.failed_spots + planted.late_spots > 1:
            raise InputError("--failed-spots and --late-spots must not add up to more than 1")
        return planted

    def __bool__(self) -> bool:
        return any(getattr(self, name) for name in TYPICAL)


def draw_plates(
    generator: np.random.Generator, names: pd.Index, log_P: float, planted: Planted
) -> pd.DataFrame:
    """Each plate's offsets of log K and log r, and its own log P."""
    K, r, P = generator.normal(size=(3, len(names)))
    return pd.DataFrame(
        {
            "plate": names,
            "plate_K": planted.plate_effects * K + 0.0,
            "plate_r": planted.plate_effects * r + 0.0,
            "plate_log_P": log_P + planted.inoculum_spread * P,
        }
    )


def draw_spots(
    generator: np.random.Generator,
    cultures: pd.DataFrame,
    shape: tuple[int, int],
    planted: Planted,
) -> pd.DataFrame:
    """What its position adds to each culture's log K and log r, and whether it failed or was late.

    Each plate has its own quadratic surfaces, whose mean over the whole plate is 0.
    """
    plate, names = pd.factorize(cultures["plate"])
    row, column = cultures["row"].to_numpy(), cultures["column"].to_numpy()
    y, x = (
        (at - (size + 1) / 2) / math.sqrt((size**2 - 1) / 12)
        for at, size in zip((row, column), shape, strict=True)
    )
    # Five terms with mean 0 and variance near 1 each.
    terms = np.stack([x, y, x * y, (x**2 - 1) / math.sqrt(0.8), (y**2 - 1) / math.sqrt(0.8)], 1)
    weights = generator.normal(size=(2, len(names), 5)) * planted.surface / math.sqrt(5)
    surface_K, surface_r = (weights[:, plate] * terms).sum(axis=2) + 0.0
    edge = np.isin(row, (1, shape[0])) | np.isin(column, (1, shape[1]))
    chance, kind = generator.uniform(size=(2, len(row)))
    failed, late = chance < planted.failed_spots, chance > 1 - planted.late_spots
    return pd.DataFrame(
        {
            "surface_K": surface_K,
            "surface_r": surface_r,
            "edge_K": edge * planted.edge_effect,
            "edge_r": edge * planted.edge_effect / 4,
            "failed": failed.astype(int),
            "spot": np.select(
                [failed & (kind < planted.contaminated), failed, late],
                ["contaminated", "empty", "late"],
                "sound",
            ),
            "delay": late * generator.uniform(*_DELAY_DAYS, len(row)),
        }
    )


def draw_contaminants(generator: np.random.Generator, count: int) -> np.ndarray:
    """The K and r of organisms that owe nothing to the strain or the screen."""
    spread = generator.lognormal(0, _CONTAMINANT_SPREAD, (2, count))
    return np.minimum(spread * [[_CONTAMINANT_K], [_CONTAMINANT_R]], [[1], [30]])
