"""Simulated experiments for the MHM, and a short fit of them."""

import numpy as np
import pandas as pd

import qfaray
from qfaray.models.mhm.scale import to_size

QUICK = {"in_process": True, "progress": False, "warmup": 60, "thin": 2, "draws": 100, "chains": 2}
ROWS, COLUMNS = 16, 24


def experiment(effects, replicates=4, noise=0.05, seed=0):
    """A table of cultures with these (strain, condition) fold changes. Condition C0 is the control.

    Each replicate of each 384 strains is a plate, with a factor of its own.
    """
    random = np.random.default_rng(seed)
    strain, condition, replicate = np.indices((*effects.shape, replicates)).reshape(3, -1)
    master, place = np.divmod(strain, ROWS * COLUMNS)
    plates = random.lognormal(0, 0.1, (master.max() + 1, effects.shape[1], replicates))
    size = random.lognormal(0, 0.15, len(effects))[strain] * effects[strain, condition]
    size *= np.exp(noise * random.standard_t(5, len(size)))
    return table_of(
        strain, condition, replicate, size * plates[master, condition, replicate]
    ).assign(row=place // COLUMNS + 1, column=place % COLUMNS + 1)


def from_the_model(strains, conditions, replicates=4, share=0.1, seed=0):
    """Cultures drawn from the MHM itself, and each (strain, condition)'s sign and fold change."""
    random, shape, noise = np.random.default_rng(seed), (strains, conditions), 0.04
    sd = noise / np.sqrt(random.chisquare(7, shape) / 7)
    sign = random.choice([-1, 0, 1], shape, p=[share / 2, 1 - share, share / 2])
    sign[:, 0] = 0
    centre = (
        3 * 1.2 * noise * np.sqrt(2 / replicates)
    )  # t errors are a fifth wider than their scale
    gamma = (sign * centre * (1 + 0.25 * random.standard_cauchy(shape))).clip(-0.5, 2)
    level = 0.05 * random.standard_t(3, (strains, 1)).clip(-3, 9) + gamma
    level += 0.15 * sd * random.standard_normal(shape)
    strain, condition, replicate = np.indices((*shape, replicates)).reshape(3, -1)
    errors = sd[strain, condition] * random.standard_t(5, len(strain))
    table = table_of(strain, condition, replicate, to_size(level[strain, condition] + errors))
    return table, sign, (to_size(level) + 0.02) / (to_size(level[:, :1]) + 0.02)


def table_of(strain, condition, replicate, size):
    def named(form, numbers):
        return np.array([form.format(n) for n in range(numbers.max() + 1)], object)[numbers]

    plate = named("C{}", condition) + named("-{}", strain // (ROWS * COLUMNS))
    return pd.DataFrame(
        {
            "orf": named("S{:04}", strain),
            "condition": named("C{}", condition),
            "plate": plate + named("-{}", replicate),
            "fitness": 100 * size,
        }
    )


def fit(table, out, **options):
    return qfaray.fit_mhm(table, out=out, **({"control": "C0"} | QUICK | options))


def hits_of(table, kind=None):
    """The numbers of the strains that are hits, or hits of this direction."""
    chosen = table["direction"] == kind if kind else table["type"] != "none"
    return sorted(int(name[1:]) for name in table["orf"][chosen])
