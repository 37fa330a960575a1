"""All that the MHM estimates once and then holds fixed. A run stores it with its observations."""

import numpy as np
import pandas as pd
import xarray as xr

from qfaray.models.mhm import robust
from qfaray.models.mhm.noise import erratic, estimate_noise, noise_trend, plate_noise, scatter
from qfaray.models.mhm.pinnings import pinning_of_cultures, pinnings_of
from qfaray.models.mhm.plates import fit_plates, units_of
from qfaray.models.mhm.relatives import parents_of
from qfaray.models.mhm.scale import ALIVE, to_level

Estimates = dict[str, tuple[tuple[str, ...], np.ndarray]]

EMPTY = 0.1  # the size below which a spot may have failed
_HEALTHY = 0.5  # the size above which a strain should fill every spot
_PRIOR_FAILURES = (1, 200)  # failed spots among spots, before any are counted
_DEAD_JITTER = 0.03  # of levels. In a dead screen, smaller differences are only background
_SMALLEST_STRAIN_SPREAD = 0.05  # of levels


def estimate(observations: xr.Dataset, strains_for_a_surface: float) -> Estimates:
    """Return the estimates, each with its dimensions. docs/many-conditions.md describes them."""
    shape = observations.sizes["orf"], observations.sizes["condition"]
    pinning = pinning_of_cultures(observations)
    pinnings = pinnings_of(observations, pinning)
    units = units_of(pinnings, shape)
    condition, cell = pinnings["condition"].to_numpy(), pinnings["cell"].to_numpy()
    floor, unit = units.floor[condition], units.unit[condition]
    pinnings["size"] = (pinnings["measure"] + floor) / unit
    factor, level = fit_plates(pinnings, units.loading, strains_for_a_surface)
    # Exact ties, as among dead cultures, would drive the noise to 0. A fixed jitter parts them.
    jitter = robust.SMALLEST_SPREAD + _DEAD_JITTER * (1 - units.loading[condition])
    pinnings["level"] = level + jitter * np.random.default_rng(0).uniform(-1.7, 1.7, len(level))
    cells = robust.cell_medians(pinnings["level"].to_numpy(), cell, shape)

    spots = to_level((observations["fitness"].values + floor[pinning]) / (unit * factor)[pinning])
    spot_noise = robust.spreads(scatter(spots, cell[pinning]), condition[pinning])
    noise, scores = estimate_noise(pinnings, cells, units.loading, spot_noise)
    alive = pd.DataFrame(np.where(units.loading > ALIVE, cells, np.nan))
    general = alive.median(axis=1).fillna(0).to_numpy()
    # Only the control says what noise to expect. Otherwise a hit's own size would pass for noise.
    usual = np.where(alive[0].notna(), alive[0], general)
    trend = noise_trend(pinnings, scores, usual)
    trend[:, 1:] *= erratic(pinnings, scores / trend.ravel()[cell])[:, np.newaxis]
    chance = np.hypot(noise.chance, noise.chance[0]) * trend
    shift, shift_error = _condition_shifts(pinnings, np.log(factor))
    by_condition = {
        **units._replace(unit=units.unit * np.exp(shift))._asdict(),
        **noise._asdict(),
        "unit_error": np.hypot(shift_error, 2 * noise.chance / np.sqrt(shape[0])),
        "parent": parents_of((cells - units.loading * cells[:, :1]) / chance),
    }
    by_pinning = {
        "pinning_cell": cell,
        "pinning_level": pinnings["level"].to_numpy(),
        "pinning_factor": factor / np.exp(shift[condition]),
        "pinning_noise": plate_noise(pinnings, scores / trend.ravel()[cell]),
        "pinning_failure": _failure(
            pinnings, pinnings["size"].to_numpy() < EMPTY * factor, general
        ),
    }
    spread = max(robust.spreads(general, np.zeros(shape[0], int))[0], _SMALLEST_STRAIN_SPREAD)
    return {
        "query": (("query",), observations["condition"].values[1:]),
        "culture_pinning": (("culture",), pinning),
        "noise_trend": (("orf", "condition"), trend),
        "strain_level": (("orf",), usual),
        "strain_spread": (("orf",), np.full(shape[0], spread)),
        **{name: (("condition",), values) for name, values in by_condition.items()},
        **{name: (("pinning",), values) for name, values in by_pinning.items()},
    }


def _condition_shifts(pinnings: pd.DataFrame, log_factor: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return the mean log factor of each condition's plates, and its standard error."""
    plates = pd.Series(log_factor).groupby([pinnings["condition"], pinnings["plate"]]).mean()
    conditions = plates.groupby("condition")
    return conditions.mean().to_numpy(), conditions.sem().fillna(0).to_numpy()


def _failure(pinnings: pd.DataFrame, empty: np.ndarray, general: np.ndarray) -> np.ndarray:
    """Return the prior odds that a pinning failed, times the density of a failed one's level.

    That is 0 unless it looks empty. The rate of failure is that of healthy strains in the control.
    All the spots of a pinning would have to fail.
    """
    healthy = (general > to_level(np.array(_HEALTHY)))[pinnings["orf"]]
    healthy &= pinnings["condition"].to_numpy() == 0
    rate = ((empty & healthy).sum() + _PRIOR_FAILURES[0]) / (healthy.sum() + _PRIOR_FAILURES[1])
    chance = rate ** pinnings["spots"].to_numpy()
    return empty * chance / (1 - chance) / np.ptp(to_level(np.array([0, EMPTY])))
