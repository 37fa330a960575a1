"""How often each ORF jumps between its modes: often only where that changes something."""

import numpy as np

from qfaray.models.paper.data.memory import Memory
from qfaray.models.paper.kernels.records import CONTROL, MODES
from qfaray.models.paper.warmup.directions import PROBE_SHARE
from qfaray.numerics.lanes import WIDTH

_APART = 1.5  # two modes are distinct if a log precision differs by this much
# Light modes are proposed more often than their share, since the globals may come to favour them.
_LIGHT, _FLATTENING = 3e-4, 0.5
_GRAIN = 2.0**-20  # weights are multiples of this, so that they sum to exactly 1 in 32 bits

# An ORF's jumps in a sweep are the sum of these constants, each times a measure of its need.
_ROUTINE = 0.01  # for any ORF, in case its search misjudged it
_ROUTINE_IF_FLAT = 0.015  # for an ORF with a flat culture
_FOR_DOUBT = 0.25  # times the sd of the indicator that the ORF is in its main mode
_FOR_DELTA = 0.1  # times the sd of delta, and twice that if the ORF has a flat culture
_FOR_FAMILIES = 0.1  # times the variance over its modes of the control's standardised precisions
# Times the screen's ORFs, and the variance by which this ORF's modes move a family's log sigma.
_FOR_INFLUENCE = 0.025
_WIDEST_SD = 0.15  # of a family's log sigma. A less certain one hardly follows any single ORF
_MOST_FOR_FAMILIES, _MOST_VISITS = 0.8, 12.0
_MANY_FLAT = 16  # an ORF with more flat cultures gets fewer jumps, since each costs more


def allot_effort(memory: Memory, chain: int, slot: int, flat: bool, rest: bool) -> None:
    """For the ORFs just searched: set their visits, and turn their modes' shares into weights."""
    (bundle, lane), message = memory.bundling.orf_place, memory.messages[chain]
    bundles, design = memory.bundles[chain], memory.records["design"][chain]
    flats = bundles["flat"][bundle, :, lane]
    searched = np.where(flats.any(axis=1), flat, rest) & (
        lane % message["parts"] == message["part"]
    )
    mixtures = memory.mixtures[chain, :, slot]
    orfs = np.flatnonzero(searched & (mixtures["count"] > 0))
    modes, flats = mixtures["modes"][orfs], flats[orfs]
    present = np.arange(MODES) < mixtures["count"][orfs, None]
    share = np.where(present, modes["weight"].astype(float), 0.0)

    def sd(values: np.ndarray) -> np.ndarray:
        values = np.where(present, values, 0.0)
        mean = (share * values).sum(axis=1, keepdims=True)
        return np.sqrt((share * (values - mean) ** 2).sum(axis=1))

    traits = design["traits"]
    log_taus = modes["mean"][..., traits : traits * (1 + design["conditions"])].astype(float)
    main = log_taus[np.arange(len(orfs)), share.argmax(axis=1)]
    elsewhere = (np.abs(log_taus - main[:, None]) > _APART).any(axis=2)
    families = sum(
        sd(log_taus[..., trait])
        * np.sqrt(mixtures["family_sigma"][orfs, design["family"][CONTROL, trait]])
        for trait in range(traits)
    )
    some = flats.any(axis=1)
    visits = _ROUTINE + _ROUTINE_IF_FLAT * some + _FOR_DOUBT * sd(elsewhere)
    visits += _FOR_DELTA * (1 + some) * sd(modes["delta"])
    visits += np.minimum(_FOR_FAMILIES * np.square(families), _MOST_FOR_FAMILIES)
    for condition, trait in np.ndindex(design["conditions"], traits):
        family = design["family"][condition, trait]
        gaps = (
            log_taus[..., condition * traits + trait] - mixtures["family_mean"][orfs, family, None]
        )
        gaps -= bundles["point"]["trend"][bundle[orfs], condition, trait, lane[orfs], None]
        scale = min(message["probe_steps"]["family_log_sigma"][family] / PROBE_SHARE, _WIDEST_SD)
        score = 0.5 * mixtures["family_sigma"][orfs, family, None] * gaps**2
        visits += _FOR_INFLUENCE * design["orfs"] * (scale * sd(score)) ** 2
    cost = flats.sum(axis=1) + bundles["cultures"][bundle[orfs], :, lane[orfs]].sum(axis=1) / WIDTH
    visits /= np.sqrt(np.maximum(cost / _MANY_FLAT, 1.0))
    bundles["visits"][bundle[searched], slot, lane[searched]] = 0.0
    bundles["visits"][bundle[orfs], slot, lane[orfs]] = np.minimum(visits, _MOST_VISITS)
    weight = np.maximum(share, _LIGHT) ** _FLATTENING * present
    ends = np.round(np.cumsum(weight, axis=1) / weight.sum(axis=1, keepdims=True) / _GRAIN) * _GRAIN
    mixtures["modes"]["weight"][orfs] = np.diff(ends, axis=1, prepend=0.0)
