"""Pairs of screens drawn from the JHM, with the truth that made them."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from qfaray.errors import InputError
from qfaray.screens.growth import logistic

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


class Simulation(NamedTuple):
    """Two tidy tables, and each ORF's true values. `truth.attrs["globals"]` has the rest."""

    control: pd.DataFrame
    query: pd.DataFrame
    truth: pd.DataFrame


def draw_screens(
    orfs: int, replicates: int, time_points: int, interactions: int, strength: float, seed: int
) -> Simulation:
    """Draw everything below the globals. `strength` is the scale of the t for exp(gamma)."""
    _check(orfs, replicates, time_points, interactions, strength, seed)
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
    control = _draw_screen(generator, truth, "control", replicates, time_points)
    query = _draw_screen(generator, truth, "query", replicates, time_points)
    truth.attrs["globals"] = values
    return Simulation(control, query, truth)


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
    generator: np.random.Generator, truth: pd.DataFrame, name: str, replicates: int, points: int
) -> pd.DataFrame:
    """Draw one condition, and add its ORF-level precisions to `truth`."""
    orfs, query = len(truth), name == "query"
    orf = np.repeat(np.arange(orfs), replicates)

    def normal(mean: str, log_precision: str, floor: float = -np.inf) -> Floats:
        means = np.full(orfs, GLOBALS[mean])
        return -_normal_below(generator, -means, GLOBALS[log_precision], -floor)

    log_tau_K = normal(f"tau_K_p[{name}]", f"log_sigma_tau_K[{name}]", floor=0.0)
    log_tau_r = normal(f"tau_r_p[{name}]", f"log_sigma_tau_r[{name}]")
    log_nu = normal("nu_p", "log_sigma_nu")
    truth[f"log_tau_K[{name}]"], truth[f"log_tau_r[{name}]"] = log_tau_K, log_tau_r
    truth[f"log_nu[{name}]"] = log_nu
    mean_K = (truth["K_o"] + query * (GLOBALS["alpha"] + truth["gamma"])).to_numpy()
    mean_r = (truth["r_o"] + query * (GLOBALS["beta"] + truth["omega"])).to_numpy()
    K = np.exp(_normal_below(generator, mean_K[orf], log_tau_K[orf], 0.0))
    r = np.exp(_normal_below(generator, mean_r[orf], log_tau_r[orf], 3.5))

    cultures = _place(truth.loc[orf, ["orf", "gene"]], name, replicates)
    plate, plates = pd.factorize(cultures["plate"])
    slots = np.arange(points) + generator.uniform(0.2, 0.8, (len(plates), points))
    time = (_DAYS * (slots / points) ** 1.25)[plate]  # Photographs are denser while cultures grow.
    density = logistic(time, K[:, None], r[:, None], np.exp(GLOBALS["log_P"]))
    density += generator.normal(size=time.shape) * np.exp(-log_nu[orf, None] / 2)
    rows = cultures.iloc[np.repeat(np.arange(len(orf)), points)].reset_index(drop=True)
    rows.insert(3, "time", time.ravel().round(6))
    rows.insert(4, "density", density.ravel().clip(max=1.0).round(8))
    return rows


def _place(cultures: pd.DataFrame, name: str, replicates: int) -> pd.DataFrame:
    """Give each ORF one position on a master plate, and each replicate a copy of that plate."""
    orf, replicate = np.divmod(np.arange(len(cultures)), replicates)
    master, spot = np.divmod(orf, _INNER_ROWS * _INNER_COLUMNS)
    row, column = spot // _INNER_COLUMNS + 2, spot % _INNER_COLUMNS + 2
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
