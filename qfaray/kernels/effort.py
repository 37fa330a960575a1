"""How often each ORF switches delta and jumps: often only where that changes something."""

import math

import numpy as np

from qfaray.kernels.compiler import kernel
from qfaray.kernels.mixture import dimensions, packed
from qfaray.kernels.records import CONTROL, QUERY, Record

_APART = 1.5  # two modes are distinct if a log precision differs by this much
_LIGHT, _FLATTENING = 3e-4, 0.6  # light modes are proposed more often than their share
_MANY_ORFS = 600
_MOST_VISITS = 2.0


@kernel
def allot_effort(design: Record, orf: Record, modes: np.ndarray) -> None:
    """`modes` hold their shares of the mass, heaviest first, and get their proposal weights.

    The rates were tuned on a genome-wide screen, where the strains that are sick in the control
    hold back both the hit list and the spread of the control's precisions.
    """
    probability = elsewhere = stake = 0.0
    control_r = 2 * design.traits - 1  # the precision whose modes lie furthest apart
    for index in range(orf.modes):
        mode = modes[index]
        probability += mode.delta * mode.weight
        for row in range(design.traits, dimensions(design, 0)):
            if abs(mode.mean[row] - modes[0].mean[row]) > _APART:
                elsewhere = min(elsewhere + mode.weight, 0.5)
                break
        stake += mode.weight * (mode.mean[control_r] - modes[0].mean[control_r]) ** 2
        mode.weight = max(mode.weight, _LIGHT) ** _FLATTENING
    doubt = math.sqrt(max(probability * (1 - probability), elsewhere * (1 - elsewhere), 0.0))
    orf.switches = 1.0 if min(probability, 1 - probability) > 0.01 else 0.15
    routine = 0.06 if orf.flat[CONTROL] + orf.flat[QUERY] else 0.03
    routine += min(max(0.06 * (_entanglement(design, orf, modes[0]) - 2), 0.0), 0.3)
    if orf.modes > 1 and orf.flat[CONTROL]:
        visits, orf.steps = routine + 0.1 + 1.2 * doubt + min(0.4 * math.sqrt(stake), 1.5), 6
    elif orf.modes > 2:
        visits, orf.steps = routine + doubt, 4
    else:
        visits, orf.steps = routine + 0.5 * doubt, 3
    # The modes of one ORF weigh more on the globals of a small screen, where sweeps are cheap.
    orf.visits = min(visits * max(1.0, math.sqrt(_MANY_ORFS / design.orfs)), _MOST_VISITS)


@kernel
def _entanglement(design: Record, orf: Record, mode: Record) -> float:
    """The largest ratio of a log precision's variance to its variance given the cultures.

    It is high where a group is tighter than its curves can resolve, and then only moves that
    stretch the whole group make headway.
    """
    largest = 0.0
    for condition in range(design.conditions):
        for trait in range(design.traits):
            row = design.traits * (1 + condition) + trait
            given = orf.search_sigma[condition, trait] + 0.5 * orf.size[condition, trait]
            largest = max(largest, mode.factor[packed(row, row)] ** 2 * given)
    return largest
