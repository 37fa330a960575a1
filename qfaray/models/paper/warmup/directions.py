"""The directions of the shared move, and how often each has its turn.

Warm-up measures the curvature of the move's target in the globals by finite differences. The
directions are the Cholesky columns of its inverse: each moves one global by about a standard
deviation, and those after it follow. Turns are shared out to lower the sum of the globals' squared
autocorrelation times, counting the steps that each also takes with its members held.
"""

import itertools

import numpy as np

from qfaray.models.paper.kernels.barrier import FIRST_CEILING, FIRST_FLOOR
from qfaray.models.paper.kernels.records import CONTROL, EFFECT, FAMILIES, PARAMETERS, QUERY
from qfaray.models.paper.structure import position
from qfaray.numerics.structs import floats

_FIELDS = ("log_P", "shift", "family_log_sigma", "family_mean", "log_sigma", "log_location")
_OF_FAMILY = ("family_mean", "family_log_sigma")
PROBE_SHARE = 0.02  # of a standard deviation
_FIRST_STEP = 1.2
_FEWEST_TURNS = 0.005  # a direction's share of the sweeps
# The share of the turns that is spread evenly falls from the first number to the second, as warm-up
# sees from 500 to 1,000 values of the globals. The rest is handed out in equal portions.
_EVEN_TURNS, _WELL_SEEN, _PORTIONS = (0.5, 0.2), (500, 1000), 50
_GAIN = 2.0  # a direction gets even turns only if its step has this many times the held variance
_FEWEST_DRAWS = 30  # that a global's variance is estimated from
# That estimate is kept between these multiples of one step's variance. Without the upper bound, a
# global that has yet to settle would take every turn.
_UNSEEN, _DRIFTING = 2.0, 25.0
_LONG_STEP, _LONG_TURNS = 2.5, (0.1, 0.03)  # a long step's size; its shares for log sigma and mean
_NECK, _VAGUE = 3.0, 1.5  # a log sigma above the first, or with a larger sd, needs long steps
_RIDGE_STEP, _RIDGE_TURNS = 0.05, 0.2  # the size and share of the steps along a ceiling's ridge
_BENT = 0.75  # the share of a log sigma's turns that follow the ridge at its floor
_PRESSED = 2.0  # standard deviations from a bound, within which a centre may lie on a ridge


def _order() -> list[int]:
    sizes = (2, 2, FAMILIES, FAMILIES, 4, 2)
    return [
        int(position(name, at))
        for name, size in zip(_FIELDS, sizes, strict=True)
        for at in range(size)
    ]


def coordinates(precision: np.ndarray) -> list[int]:
    """The positions of the globals that the move changes, from their priors' precisions."""
    return [index for index in _order() if precision[index] > 0]


def _pairs(moved: list[int], design: np.void) -> list[tuple[int, int]]:
    """Return the pairs of globals whose correlation is strong enough to be worth measuring."""
    sets = [
        {int(position(name, at)) for name in ("log_P", "shift", "log_location") for at in (0, 1)}
    ]
    for trait in range(design["precisions"]):
        families = design["family"][: design["conditions"], trait].tolist()
        own = [*position("family_mean", families), *position("family_log_sigma", families)]
        if design["holds_centres"]:  # so that the steps of families change nothing else
            sets += [{int(position(name, family)) for name in _OF_FAMILY} for family in families]
            own = []
        if trait < design["traits"]:
            own += [
                *position("log_sigma", [trait, EFFECT + trait]),
                position("shift", trait),
                position("log_location", trait),
            ]
        sets.append(set(map(int, own)))
    return [
        pair for pair in itertools.combinations(moved, 2) if any(each >= set(pair) for each in sets)
    ]


def _axes(design: np.void) -> np.ndarray:
    """How the floats of a population change with each global. The paper's model has one P."""
    axes = np.eye(PARAMETERS)
    axes[position("log_P", CONTROL), position("log_P", QUERY)] = not design["plates"]
    return axes


def probes(steps: np.ndarray, design: np.void) -> list[np.ndarray]:
    """The displacements at which shards evaluate the move: each axis both ways, then the pairs."""
    moved, axes = coordinates(steps), _axes(design) * steps[:, None]
    return [*axes[moved], *-axes[moved], *(axes[a] + axes[b] for a, b in _pairs(moved, design))]


def curvature(ratios: np.ndarray, steps: np.ndarray, design: np.void) -> np.ndarray:
    """Return minus the target's second derivatives, from the summed log ratios at the probes."""
    moved = coordinates(steps)
    forward, backward, paired = np.split(ratios, [len(moved), 2 * len(moved)])
    alone, matrix = dict(zip(moved, forward, strict=True)), np.zeros((PARAMETERS, PARAMETERS))
    matrix[moved, moved] = -(forward + backward) / steps[moved] ** 2
    for (a, b), ratio in zip(_pairs(moved, design), paired, strict=False):
        matrix[a, b] = matrix[b, a] = (alone[a] + alone[b] - ratio) / (steps[a] * steps[b])
    return matrix


def aim(state: np.ndarray, measured: np.ndarray) -> None:
    """Set the directions of a chain's `Globals`, and its next probes."""
    prior, record = floats(state["prior_precision"])[0, :PARAMETERS], state[0]
    moved, directions = coordinates(prior), record["directions"]
    scale = (np.abs(np.diag(measured)) + prior)[moved] ** -0.5
    matrix = (measured + np.diag(prior))[np.ix_(moved, moved)] * np.outer(scale, scale)
    values, vectors = np.linalg.eigh(matrix)
    least = np.einsum("ij,i,ij->j", vectors, prior[moved] * scale**2, vectors)
    covariance = np.einsum(
        "ij,j,kj->ik", vectors, 1 / np.maximum(np.abs(values), np.maximum(least, 1e-4)), vectors
    )
    factor = scale[:, None] * np.linalg.cholesky(covariance)
    floats(state["message"]["probe_steps"])[0, moved] = PROBE_SHARE * scale
    tied = np.eye(PARAMETERS, dtype=bool)  # the rest would follow by noise, and cost a transport
    for a, b in _pairs(moved, record["design"]):
        tied[a, b] = tied[b, a] = True
    factor *= tied[np.ix_(moved, moved)]
    own = directions[: len(moved)]
    own["change"] = np.einsum("ji,jk->ik", factor, _axes(record["design"])[moved])
    own["step"], own["adapts"] = np.where(own["step"] == 0, _FIRST_STEP, own["step"]), 1


def share_turns(state: np.void, recent: np.void, served: list[int], updating: float) -> None:
    """Set each direction's share of the turns, to favour the slowest globals.

    A step of variance s is worth about s / v of an independent draw of a global of variance v.

    Warm-up sees least of the slowest globals, so some turns go evenly to all directions that gain
    much. `served` globals have Gibbs steps with the plates or follow a ridge, and `updating` is the
    share of the sweeps that update the members.
    """
    moved = coordinates(floats(np.asarray(state["prior_precision"])))
    own, seen = state["directions"][: len(moved)], recent["count"] > _FEWEST_DRAWS
    # A direction that has had few turns has a poorly tuned step, which is only half believed.
    lengths = np.sqrt(np.abs(own["step"])[:, None] / _FIRST_STEP)
    steps = (lengths * own["change"][:, moved]) ** 2  # by direction and global
    held = 1 / np.maximum(_held_precisions(state)[moved], 1 / steps.sum(axis=0))
    held = np.maximum(held, seen * recent["held"][moved])
    variance = seen * recent["squares"][moved] / max(recent["count"], 1)
    variance = np.clip(variance, _UNSEEN * steps.sum(axis=0), _DRIFTING * steps.sum(axis=0))
    is_served = np.isin(moved, served)
    free = np.where(
        is_served | (steps.max(axis=0) < updating * held), 1.0, updating * held / variance
    )
    gaining = np.maximum(1 - _GAIN * held / np.diag(steps), 0.0) * ~is_served
    even = np.interp(recent["count"], _WELL_SEEN, _EVEN_TURNS)
    shares = _FEWEST_TURNS + even * gaining / max(gaining.sum(), 1)
    for _ in range(_PORTIONS):
        rates = free + np.einsum("i,ij->j", shares, steps) / variance
        shares[np.einsum("ij,j->i", steps, rates**-3 / variance).argmax()] += (1 - even) / _PORTIONS
    own["weight"] = shares / shares.sum()


def _held_precisions(state: np.void) -> np.ndarray:
    """Roughly, each global's precision given its members. P and the shifts have no such update."""
    design, population = state["design"], state["message"]["population"]
    precisions, families, effects = (
        np.full(PARAMETERS, np.inf),
        list(range(FAMILIES)),
        [EFFECT, EFFECT + 1],
    )
    precisions[position("family_log_sigma", families)] = design["family_size"] / 2
    precisions[position("family_mean", families)] = (
        design["family_size"] * population["family_sigma"]
    )
    precisions[position("log_sigma", [0, 1])] = design["orfs"] / 4
    precisions[position("log_sigma", effects)] = state["total"]["sums"]["interacting"][0] / 4
    locations = design["orfs"] * population["sigma"][:2] * population["location"][:2] ** 2
    precisions[position("log_location", [0, 1])] = 2 / 3 * locations
    return precisions


def aim_long_steps(state: np.void, recent: np.void, always: bool) -> None:
    """Give each family that may form a funnel with its members some long, untuned steps.

    A funnel's width changes by orders of magnitude, so no one tuned step suits all of it.
    """
    seen = recent["count"] > _FEWEST_DRAWS
    vague = seen & (recent["squares"] > _VAGUE**2 * recent["count"])
    highest = recent["high"] if seen else floats(np.asarray(state["message"]["population"])).ravel()
    for family in np.flatnonzero(state["design"]["family_size"]).tolist():
        at = position("family_log_sigma", family)
        needed = always or highest[at] > _NECK or vague[at]
        for index, name in enumerate(("family_log_sigma", "family_mean")):
            direction = state["directions"][PARAMETERS + 2 * family + index]
            direction["change"][position(name, family)], direction["step"] = 1.0, _LONG_STEP
            usual = _LONG_TURNS[index] if needed else _FEWEST_TURNS
            direction["weight"] = _LONG_TURNS[0] if vague[position(name, family)] else usual


def aim_at_ceilings(state: np.void) -> None:
    """Give turns to the ridge of each trait whose query presses against its ceiling."""
    design, population = state["design"], state["message"]["population"]
    for trait in range(design["traits"] * (design["conditions"] - 1)):
        family, direction = (
            design["family"][QUERY, trait],
            state["directions"][FIRST_CEILING + trait],
        )
        room = design["truncation"][trait] - population["log_location"][trait]
        room -= population["shift"][trait]
        direction["change"][position("family_mean", family)], direction["adapts"] = _RIDGE_STEP, 1
        direction["step"] = direction["step"] or _FIRST_STEP
        pressed = room < _PRESSED * np.exp(-0.5 * population["family_mean"][family])
        direction["weight"] = _RIDGE_TURNS * pressed


def pressed_families(state: np.void) -> list[int]:
    """Return the families whose floor cuts off a good part of their Normal."""
    population = state["message"]["population"]
    room = population["family_mean"] - state["design"]["floor"]
    return np.flatnonzero(room < _PRESSED * np.exp(-0.5 * population["family_log_sigma"])).tolist()


def aim_at_floors(state: np.void, families: list[int]) -> None:
    """Make most steps of these families' log sigmas follow the ridge at their floor."""
    moved = coordinates(floats(np.asarray(state["prior_precision"])))
    state["directions"]["weight"][FIRST_FLOOR:] = 0.0
    for family in families:
        straight = state["directions"][moved.index(int(position("family_log_sigma", family)))]
        bent = state["directions"][FIRST_FLOOR + family]
        bent["change"], bent["step"] = straight["change"], bent["step"] or _FIRST_STEP
        bent["adapts"], bent["weight"] = 1, _BENT * straight["weight"]
        straight["weight"] -= bent["weight"]
