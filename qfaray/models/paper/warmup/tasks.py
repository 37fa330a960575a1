"""What warm-up asks of a shard before or after a sweep, and how the shard does it."""

import enum

import numpy as np

from qfaray.models.paper.data.memory import Memory, propose_values
from qfaray.models.paper.data.plate_design import PlateDesign
from qfaray.models.paper.kernels.approximation.learning import learn
from qfaray.models.paper.kernels.density.hierarchy import LOG_TAU_BOUND
from qfaray.models.paper.kernels.modes.search import search_blocks
from qfaray.models.paper.kernels.modes.tabulation import tabulate
from qfaray.models.paper.kernels.moves.jumps import survey_blocks
from qfaray.models.paper.kernels.records import NOISE, NOTHING, PARAMETERS, PLATES, SHARED, P
from qfaray.models.paper.kernels.starting import follow_globals, start_blocks
from qfaray.models.paper.kernels.sweep import sweep_blocks
from qfaray.models.paper.warmup.directions import probes
from qfaray.models.paper.warmup.effort import allot_effort
from qfaray.numerics.structs import floats

_NUDGE = 1e-3  # of a plate's coefficient
_NOISE_GAP = 0.5  # a fitted log nu that is further than this from the drawn one is not trusted


class Task(enum.IntFlag):
    FOLLOW = enum.auto()  # the globals have been put somewhere else
    RESTART = enum.auto()
    SEARCH_FLAT = enum.auto()
    SEARCH_REST = enum.auto()
    SEARCH_RIVAL = enum.auto()  # all ORFs, under the proposed globals and into the other slot
    RELEASE = enum.auto()
    MEASURE = enum.auto()
    PROBE = enum.auto()
    PROBE_PLATES = enum.auto()


def _run(memory: Memory, chain: int, kind: int) -> None:
    """Evaluate something with no updates, once the verdicts have been carried out."""
    message = memory.messages[chain]
    memory.reports[chain], memory.plate_reports[chain] = 0, 0
    message["kind"], message["updates"] = kind, 0
    sweep_blocks(memory.chains[chain])
    message["decided"] = NOTHING


def sweep_with_tasks(memory: Memory, chain: int, plates: PlateDesign | None) -> list[np.ndarray]:
    """One sweep of warm-up. Returns what it measured, each as (block, ...)."""
    message, pointer = memory.messages[chain], memory.chains[chain]
    task, kind, updates = Task(int(message["task"])), message["kind"], message["updates"]
    if task or message["learning"]:
        _run(memory, chain, NOTHING)
    if task & (Task.FOLLOW | Task.RESTART):
        follow_globals(pointer)
    if task & Task.RESTART:
        start_blocks(pointer, int(message["sides"]), False)
    if message["learning"]:
        learn(pointer, float(message["learning"]))
    _search(memory, chain, task)
    if task & Task.RELEASE:
        survey_blocks(pointer, False)
        follow_globals(pointer)
    if task & Task.MEASURE:
        survey_blocks(pointer, True)
        return []
    message["kind"], message["updates"] = kind, updates
    sweep_blocks(pointer)
    measured = [_probe(memory, chain)] if task & Task.PROBE else []
    if plates and task & Task.PROBE_PLATES:
        measured.append(_probe_plates(memory, chain, plates))
    if measured:
        _run(memory, chain, kind)  # probes have overwritten the proposal
    return measured


def _search(memory: Memory, chain: int, task: Task) -> None:
    message, pointer = memory.messages[chain], memory.chains[chain]
    slot, flat, rest = int(message["slot"]), Task.SEARCH_FLAT in task, Task.SEARCH_REST in task
    if flat and message["part"] == 0:
        _note_table_settings(memory, chain)
        tabulate(pointer)
    if flat or rest:
        search_blocks(pointer, memory.population(chain), slot, flat, rest)
        allot_effort(memory, chain, slot, flat, rest)
    if task & Task.SEARCH_RIVAL:
        search_blocks(pointer, memory.population(chain, "proposed"), 1 - slot, True, True)
        allot_effort(memory, chain, 1 - slot, True, True)


def _note_table_settings(memory: Memory, chain: int) -> None:
    bundles, cultures = memory.bundles[chain], memory.cultures[chain, : memory.rows]
    members, drawn = bundles["members"], bundles["point"]["log_tau"][:, :, NOISE]
    with np.errstate(all="ignore"):
        fitted = np.log(members["size"][:, :, NOISE] / members["squares"][:, :, NOISE])
    log_nu = np.where(np.abs(fitted - drawn) < _NOISE_GAP, fitted, np.minimum(drawn, LOG_TAU_BOUND))
    rows = np.diff(memory.bundling.first_row)
    cultures["table_log_nu"] = np.repeat(log_nu.reshape(len(rows), -1), rows, axis=0)
    log_P = np.tile(memory.messages["population"]["log_P"][chain], len(bundles))
    cultures["table_log_P"] = np.repeat(log_P, rows)[:, None] + cultures["offset"][:, P]


def _probe(memory: Memory, chain: int) -> np.ndarray:
    """The shared move's log ratio at small displacements of the globals."""
    current, proposed = (
        floats(memory.messages[name])[chain] for name in ("population", "proposed")
    )
    steps, kept = floats(memory.messages["probe_steps"])[chain, :PARAMETERS], proposed.copy()
    ratios, informed = [], memory.messages["informed"][chain]
    memory.messages["informed"][chain] = 1  # as for the directions that these tune
    for displacement in probes(steps, memory.records["design"][chain]):
        propose_values(memory.records, chain, current[:PARAMETERS] + displacement)
        _run(memory, chain, SHARED)
        ratios.append(memory.reports["log_ratio"][chain].copy())
    proposed[:], memory.messages["informed"][chain] = kept, informed
    return np.transpose(ratios)


def _probe_plates(memory: Memory, chain: int, design: PlateDesign) -> np.ndarray:
    """Each set's curvature, from its gradient as each of its coefficients is nudged in turn."""
    plates, gradients = memory.plates[chain], []
    kept, slots = plates["proposed"].copy(), design.slots.shape[1]
    for nudge in np.vstack([np.zeros(slots), _NUDGE * np.eye(slots)]):
        plates["proposed"] = plates["current"] + design.scatter(
            np.broadcast_to(nudge, design.slots.shape)
        )
        _run(memory, chain, PLATES)
        by_block = memory.plate_reports["gradient"][chain].reshape(-1, *design.used.shape)
        gradients.append(design.gather(by_block))
    plates["proposed"] = kept
    curvature = ((gradients[0] - np.array(gradients)[1:]) / _NUDGE).swapaxes(0, 1)
    return curvature.reshape(len(curvature), -1)
