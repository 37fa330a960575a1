"""Pairs of screens drawn from the JHM, with the truth that made them."""

from dataclasses import asdict
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from qfaray.errors import InputError
from qfaray.screens.growth import logistic
from qfaray.screens.plates import PLATE_FORMATS
from qfaray.simulation.planting import (
    Planted,
    draw_contaminants,
    draw_plates,
    draw_spots,
)
from qfaray.vocabulary import LOG_K_MAX, LOG_R_MAX, LOG_TAU_K_MIN

Floats = NDArray[np.float64]

# Near the estimates for the ura3 and cdc13-1 screens of Addinall et al. (2011), with more
# spread between ORFs than their one plate has, and a query that is less sick.
GLOBALS = {
    "log_P": -10.2,
    "alpha": -0.35,
    "beta": -0.45,
    "log_K_p": -1.96,
    "log_r_p": 1.74,
    "log_sigma_K_o": 8.0,
    "log_sigma_r_o": 2.0,
    "nu_p": 11.3,
    "log_sigma_nu": 0.5,
    "tau_K_p[control]": 4.4,
    "log_sigma_tau_K[control]": -0.2,
    "tau_r_p[control]": 5.8,
    "log_sigma_tau_r[control]": 0.0,
    "tau_K_p[query]": 4.0,
    "log_sigma_tau_K[query]": -0.2,
    "tau_r_p[query]": 4.8,
    "log_sigma_tau_r[query]": 0.0,
}
_DAYS = 6.0
_INNER_ROWS, _INNER_COLUMNS = 14, 22  # A plate of 384 without its edge.
_MOST_ROWS = 50_000_000


class _Screens(NamedTuple):
    control: pd.DataFrame
    query: pd.DataFrame
    truth: pd.DataFrame


class Simulation(_Screens):
    """Two tidy tables, and each ORF's true values. `truth.attrs["globals"]` has the globals.

    It unpacks to those three. The true values of `plates` and `cultures` are attributes.
    """

    plates: pd.DataFrame
    cultures: pd.DataFrame


class _Design(NamedTuple):
    replicates: int
    points: int
    shape: tuple[int, int]
    positions: pd.DataFrame  # `master`, `row` and `column` of each ORF
    planted: Planted


def draw_screens(
    orfs: int,
    replicates: int,
    time_points: int,
    interactions: int,
    strength: float,
    seed: int,
    planted: Planted,
    plate_size: int | None = None,
) -> Simulation:
    """Draw everything below the globals. `strength` is the scale of the t for exp(gamma).

    What is `planted` has its own random stream, so it changes nothing else that a seed gives.
    """
    _check(orfs, replicates, time_points, interactions, strength, seed)
    planting = np.random.default_rng([seed, 1])
    if plate_size is None and (planted.surface or planted.edge_effect):
        plate_size = 96 if orfs <= 96 else 384
    shape, positions = _positions(np.random.default_rng([seed, 2]), orfs, plate_size)
    design = _Design(replicates, time_points, shape, positions, planted)
    generator = np.random.default_rng(seed)
    spread = float(-2 * np.log(strength))
    values = GLOBALS | {"log_sigma_gamma": spread, "log_sigma_omega": spread}
    numbers = [f"{number:0{max(4, len(str(orfs)))}}" for number in range(1, orfs + 1)]
    truth = pd.DataFrame(
        {"orf": ["SIM" + n for n in numbers], "gene": ["GEN" + n for n in numbers]}
    )
    truth["delta"] = (generator.permutation(orfs) < interactions).astype(int)
    for name in ("gamma", "omega"):
        effect = _log_positive_t(generator, 1.0, values[f"log_sigma_{name}"], orfs)
        truth[name] = np.where(truth["delta"], effect, 0.0)
    for name in ("K", "r"):
        centre, log_precision = np.exp(values[f"log_{name}_p"]), values[f"log_sigma_{name}_o"]
        truth[f"{name}_o"] = _log_positive_t(generator, centre, log_precision, orfs)
    truth["strength_K"], truth["strength_r"] = np.exp(truth["gamma"]), np.exp(truth["omega"])
    dead = planting.permutation(orfs) < round(planted.dead_strains * orfs)
    if planted.dead_strains:
        truth["dead"] = dead.astype(int)
    control = _draw_screen(generator, planting, truth, "control", design)
    query = _draw_screen(generator, planting, truth, "query", design)
    truth.attrs["globals"] = values | (asdict(planted) if planted else {})
    simulation = Simulation(control[0], query[0], truth)
    simulation.plates = pd.concat([control[1], query[1]], ignore_index=True)
    simulation.cultures = pd.concat([control[2], query[2]], ignore_index=True)
    return simulation


def _check(
    orfs: int, replicates: int, time_points: int, interactions: int, strength: float, seed: int
) -> None:
    limits = {
        "--orfs must be at least 1": orfs >= 1,
        "--replicates must be at least 1": replicates >= 1,
        "--time-points must be at least 2": time_points >= 2,
        "--interactions must lie between 0 and --orfs": 0 <= interactions <= orfs,
        "--strength must be a number above 0": 0 < strength < np.inf,
        "--seed must not be negative": seed >= 0,
        f"a screen may have {_MOST_ROWS:,} rows": orfs * replicates * time_points <= _MOST_ROWS,
    }
    for message, met in limits.items():
        if not met:
            raise InputError(message)


def _draw_screen(
    generator: np.random.Generator,
    planting: np.random.Generator,
    truth: pd.DataFrame,
    name: str,
    design: _Design,
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """One condition's readings, plates and cultures. Its ORF-level precisions go into `truth`."""
    orfs, query, points = len(truth), name == "query", design.points
    orf = np.repeat(np.arange(orfs), design.replicates)
    cultures = _place(truth.loc[orf, ["orf", "gene"]], name, design).reset_index(drop=True)
    plate, names = pd.factorize(cultures["plate"])
    plates = draw_plates(planting, names, GLOBALS["log_P"], design.planted)
    spots = draw_spots(planting, cultures, design.shape, design.planted)

    def offset(trait: str) -> Floats:
        position = spots[f"surface_{trait}"] + spots[f"edge_{trait}"]
        return plates[f"plate_{trait}"].to_numpy()[plate] + position.to_numpy()

    def normal(mean: str, log_precision: str, floor: float = -np.inf) -> Floats:
        means = np.full(orfs, GLOBALS[mean])
        return -_normal_below(generator, -means, GLOBALS[log_precision], -floor)

    log_tau_K = normal(f"tau_K_p[{name}]", f"log_sigma_tau_K[{name}]", floor=LOG_TAU_K_MIN)
    log_tau_r = normal(f"tau_r_p[{name}]", f"log_sigma_tau_r[{name}]")
    log_nu = normal("nu_p", "log_sigma_nu")
    truth[f"log_tau_K[{name}]"], truth[f"log_tau_r[{name}]"] = log_tau_K, log_tau_r
    truth[f"log_nu[{name}]"] = log_nu
    mean_K = (truth["K_o"] + query * (GLOBALS["alpha"] + truth["gamma"])).to_numpy()
    mean_r = (truth["r_o"] + query * (GLOBALS["beta"] + truth["omega"])).to_numpy()
    usual_K = mean_K[orf] + offset("K")
    log_K = _normal_below(generator, usual_K, log_tau_K[orf], LOG_K_MAX)
    usual_r = mean_r[orf] + offset("r") + design.planted.coupling * (log_K - usual_K)
    K, r = np.exp(log_K), np.exp(_normal_below(generator, usual_r, log_tau_r[orf], LOG_R_MAX))
    P = np.exp(plates["plate_log_P"].to_numpy())[plate]
    lifeless = (spots["spot"] == "empty").to_numpy()
    if query and "dead" in truth:
        lifeless = lifeless | (truth["dead"].to_numpy()[orf] == 1)
    K, r = np.where(lifeless, P, K), np.where(lifeless, 0.0, r)
    contaminated = (spots["spot"] == "contaminated").to_numpy()
    K, r = np.where(contaminated, draw_contaminants(planting, len(orf)), [K, r])

    slots = np.arange(points) + generator.uniform(0.2, 0.8, (len(plates), points))
    time = (_DAYS * (slots / points) ** 1.25)[plate]  # Photographs are denser while cultures grow.
    age = np.maximum(time - spots[["delay"]].to_numpy(), 0)
    density = logistic(age, K[:, None], r[:, None], P[:, None])
    density += generator.normal(size=time.shape) * np.exp(-log_nu[orf, None] / 2)
    rows = cultures.iloc[np.repeat(np.arange(len(orf)), points)].reset_index(drop=True)
    rows.insert(3, "time", time.ravel().round(6))
    rows.insert(4, "density", density.ravel().clip(max=1.0).round(8))
    cultures = pd.concat([cultures.assign(K=K, r=r, P=P), spots], axis=1)
    plates.insert(0, "condition", name)
    cultures.insert(0, "condition", name)
    return rows, plates, cultures


def _positions(
    generator: np.random.Generator, orfs: int, plate_size: int | None
) -> tuple[tuple[int, int], pd.DataFrame]:
    """Without a size, ORFs fill the inside of 384-spot plates in order; with one, any position."""
    if plate_size is None:
        master, spot = np.divmod(np.arange(orfs), _INNER_ROWS * _INNER_COLUMNS)
        shape, (row, column) = PLATE_FORMATS[384], np.add(np.divmod(spot, _INNER_COLUMNS), 2)
    elif plate_size in PLATE_FORMATS:
        shape, master = PLATE_FORMATS[plate_size], np.arange(orfs) // plate_size
        spot = np.concatenate([generator.permutation(plate_size) for _ in range(master[-1] + 1)])
        row, column = np.add(np.divmod(spot[:orfs], shape[1]), 1)
    else:
        raise InputError(f"--plate-size must be one of {', '.join(map(str, PLATE_FORMATS))}")
    return shape, pd.DataFrame({"master": master, "row": row, "column": column})


def _place(cultures: pd.DataFrame, name: str, design: _Design) -> pd.DataFrame:
    """Each replicate is a copy of the master plates."""
    orf, replicate = np.divmod(np.arange(len(cultures)), design.replicates)
    master, row, column = design.positions.to_numpy()[orf].T
    plate = [
        f"{name[0].upper()}{m + 1:02}R{n + 1:02}" for m, n in zip(master, replicate, strict=True)
    ]
    culture = [f"{p}_{i:02}_{j:02}" for p, i, j in zip(plate, row, column, strict=True)]
    return cultures.assign(culture=culture, plate=plate, row=row, column=column)


def _normal_below(
    generator: np.random.Generator, mean: Floats, log_precision: Floats | float, ceiling: float
) -> Floats:
    """Normal draws truncated above, by inverting the distribution function."""
    scale = np.exp(-np.asarray(log_precision) / 2)
    log_mass = special.log_ndtr((ceiling - mean) / scale)
    return mean + scale * special.ndtri_exp(log_mass - generator.exponential(size=len(mean)))


def _log_positive_t(
    generator: np.random.Generator, centre: float, log_precision: float, size: int
) -> Floats:
    """Logarithms of draws from Student's t with 3 degrees of freedom, truncated at 0."""
    scale = np.exp(-log_precision / 2)
    quantile = generator.uniform(special.stdtr(3, -centre / scale), 1.0, size)
    return np.log(centre + scale * special.stdtrit(3, quantile))
