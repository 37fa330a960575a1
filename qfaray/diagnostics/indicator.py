"""How well the chains have determined the probability that an indicator is 1."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qfaray.diagnostics.effective_size import MINIMUM_DRAWS, Floats, in_groups, mean_error

_MOST_BATCHES = 250
_LARGEST_ERROR = 0.5
# Two runs with this error differ by more than 0.2 once in 200 times.
_FLAGGED_ERROR = 0.05
_FLAGGED_RANGE = 0.1
_FEW_SWITCHES_A_CHAIN = 2


def probability_mcse(delta: ArrayLike) -> Floats:
    """The Monte Carlo standard error of the mean of (chain, draw, ...) zeros and ones.

    The autocorrelation is measured about the mean of all half chains, so chains that disagree
    count as about one draw each, and chains that agree lose nothing. Long chains are first
    averaged in batches, which leaves the error of their mean as it is and bounds the cost.
    With fewer than four draws nothing is known, and the error is 0.5.
    """
    delta = np.asarray(delta)
    if not delta.size or delta.shape[1] < MINIMUM_DRAWS:
        return np.full(delta.shape[2:], _LARGEST_ERROR)
    chains, length = delta.shape[:2]
    width = -(-length // _MOST_BATCHES)
    batches = delta[:, length % width :].reshape(chains, length // width, width, -1)
    errors = [mean_error(series) for _, series in in_groups(batches.mean(axis=2))]
    return np.concatenate(errors).reshape(delta.shape[2:])


def chains_disagree(delta: ArrayLike, mcse: Floats | None = None) -> NDArray[np.bool_]:
    """Whether another seed might give a probability that differs by more than 0.2.

    That is so if the Monte Carlo error (`mcse`, if already known) is large. It is also so if the
    chains' own probabilities differ and they have hardly ever switched, since one long visit to
    a mode says little about that mode's weight.
    """
    delta = np.asarray(delta)
    uncertain = (probability_mcse(delta) if mcse is None else mcse) > _FLAGGED_ERROR
    if not delta.size:
        return uncertain
    switches = (delta[:, 1:] != delta[:, :-1]).sum(axis=1).mean(axis=0)
    apart = np.ptp(delta.mean(axis=1), axis=0) > _FLAGGED_RANGE
    return uncertain | (apart & (switches < _FEW_SWITCHES_A_CHAIN))
