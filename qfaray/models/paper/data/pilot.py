"""Rough fits to the data: which cultures are flat, and the globals around which chains start."""

import functools
from typing import NamedTuple

import numpy as np

from qfaray.models.paper.data.layout import Layout
from qfaray.models.paper.data.memory import Memory
from qfaray.models.paper.kernels.density.hierarchy import derive
from qfaray.models.paper.kernels.records import EFFECT, NOISE, Design, Population
from qfaray.models.paper.kernels.starting import TINIEST_VARIANCE, fit_cultures, start_blocks

MOST_STARTS = 6
_SAMPLE_CULTURES = 2500
# In a mostly dead screen, the survivors are within this of the best ORFs, in log K or log fitness.
_SURVIVING = 3.0


class Start(NamedTuple):
    """An explanation of the whole screen, which warm-up tries."""

    sides: int  # a bit for each condition whose flat cultures have a small r, not a small K
    shift: np.ndarray
    optional: bool  # worth trying only if others have led to different modes


def _memory(layout: Layout, design: np.ndarray) -> Memory:
    design = design.copy()
    design["plates"] = 0
    return Memory(layout, np.array([0, len(layout.group_sizes)]), design, 1)


def _fit(memory: Memory, log_P: np.ndarray) -> np.ndarray:
    """Fit the curves at each screen's log P, and return each group's noise variance."""
    memory.messages["population"]["log_P"] = log_P
    fit_cultures(memory.chains[0])
    squares = memory.layout.group_sums(memory.by_culture("squares")[0])
    return squares / memory.layout.group_sums(memory.layout.points) + TINIEST_VARIANCE


def _sample(layout: Layout) -> Layout:
    stride = max(1, len(layout.points) // _SAMPLE_CULTURES)
    return layout.select(np.arange(0, len(layout.group_sizes), stride))


def rough_cultures(
    layout: Layout, design: np.ndarray, log_P: np.ndarray, flat: float
) -> tuple[np.ndarray, np.ndarray]:
    """Each culture's traits by least squares, as (trait, culture), and whether it stays below
    `flat` noise standard deviations."""
    memory = _memory(layout, design)
    noise = np.sqrt(_fit(memory, log_P))
    return memory.by_culture("value")[0].T, layout.peaks < flat * layout.to_cultures(noise)


def rough_population(
    layout: Layout, design: np.ndarray, prior: np.ndarray, *, own_P: bool = False
) -> np.ndarray:
    """Return medians and spreads of rough fits to an even sample of the ORFs, as one record.

    With `own_P` each screen has its own P. It must if the model's screens do: under another P the
    rough alpha and beta are far off, every delta switches on, and then nothing pulls them back.
    """
    layout, population = _sample(layout), Population.zeros(1)
    record, settings = population[0], design[0]
    members, variances = [layout.values], {}
    record["logit_p"], record["logit_failure"] = prior["logit_p"][0], prior["logit_failure"][0]
    if settings["curves"]:
        memory = _memory(layout, design)
        record["log_P"] = _best_log_P(memory, *prior["log_P"][:, 0], own_P=own_P)
        variances[NOISE] = _fit(memory, record["log_P"])
        members = list(memory.by_culture("value")[0].T)
    for trait, values in enumerate(members):
        mean, squares = layout.group_moments(values)
        scale = 1.0 if settings["curves"] else np.abs(values).mean() + 1e-3
        centre = mean if settings["curves"] else np.log(np.maximum(mean, 1e-3 * scale))
        variances[trait] = (squares + (0.05 * scale) ** 2) / layout.group_sizes
        # From a shift of 0 every delta switches on, and then nothing pins the shift.
        record["shift"][trait] = np.median(centre[:, -1] - centre[:, 0])
        record["log_location"][trait] = location = np.median(centre[:, 0])
        spread = np.median(np.abs(np.exp(centre[:, 0]) - np.exp(location)))
        record["log_sigma"][trait] = -2 * np.log(spread + 0.05 * np.exp(location))
        record["log_sigma"][EFFECT + trait] = prior["log_sigma"][0, EFFECT + trait]
    for trait, variance in variances.items():
        for condition in range(settings["conditions"]):
            family = settings["family"][condition, trait]
            usual = -np.log(np.median(variance[:, condition]))
            record["family_mean"][family] = max(usual, settings["floor"][family])
    return population


def _best_log_P(memory: Memory, mean: float, precision: float, *, own_P: bool) -> np.ndarray:
    """Return each screen's log P. It maximises the profile likelihood times the prior, on ever
    finer grids."""
    points = memory.layout.group_sums(memory.layout.points)

    def costs(log_P: np.ndarray) -> np.ndarray:
        by_screen = np.sum(points * np.log(_fit(memory, log_P)), axis=0)
        return (by_screen if own_P else by_screen.sum()) + precision * (log_P - mean) ** 2

    best = np.full(2, mean)
    for spacing in (2.0, 0.6, 0.2):
        grid = np.minimum(best + spacing * np.arange(-2, 3)[:, np.newaxis], -1.0)
        best = grid[np.argmin([costs(log_P) for log_P in grid], axis=0), [0, 1]]
    return best


def starts(layout: Layout, design: np.ndarray, rough: np.ndarray) -> list[Start]:
    """Return the screen's possible explanations, which warm-up tries in turn.

    Flat cultures have a small K or a small r, and the dead or the living strains set the shifts.
    """
    flat = layout.group_sums(layout.flat.astype(int)).sum(axis=0)
    possible = sum(1 << int(condition) for condition in np.flatnonzero(flat))
    memory = _memory(_sample(layout), design)

    @functools.cache
    def gaps(sides: int) -> np.ndarray:
        if design["curves"]:
            _fit(memory, rough["log_P"][0])
        memory.messages["population"], memory.streams["words"] = rough, 1
        derive(Design.at(design, 0), memory.population(0))
        start_blocks(memory.chains[0], sides, True)
        means = memory.by_orf(memory.bundles["members"]["mean"])[
            0, :, : design["conditions"][0], :2
        ]
        if not design["curves"]:
            means = np.log(np.maximum(means, 1e-3 * np.abs(means).max() + 1e-300))
        return means[:, -1] - means[:, 0]

    pure = sorted({0, possible})
    found = [Start(sides, np.median(gaps(sides), axis=0), False) for sides in pure]
    small_K = gaps(0)
    dead = small_K[:, 0] < np.quantile(small_K[:, 0], 0.97) - _SURVIVING
    if layout.mostly_dead and dead.any():
        minority = dead == (dead.mean() <= 0.5)
        found += [Start(sides, np.median(gaps(sides)[minority], axis=0), False) for sides in pure]
    if possible == 3:
        found += [Start(sides, np.median(gaps(sides), axis=0), True) for sides in (1, 2)]
    return found


def in_turn(found: list[Start], chain: int) -> list[Start]:
    """Return the explanations in the order in which this chain tries them."""
    needed = [start for start in found if not start.optional]
    first = chain % len(needed)
    return [*needed[first:], *needed[:first], *found[len(needed) :]]
