"""The part of a check that finds where the chains have settled apart."""

import itertools
import math

import numpy as np

from qfaray.diagnostics.stuck import HIGH_R_HAT, indicators_apart, settled_apart
from qfaray.engine.monitoring.checked_draws import SHARE_OF_ORFS, indicator_draws
from qfaray.store.documents import Document
from qfaray.store.draws import Draws

MOST_APART = 5  # parameters that a check names


def parameters_apart(
    names: list[str],
    values: np.ndarray,
    statistics: dict[str, np.ndarray],
    max_r_hat: float,
    min_ess: float,
) -> list[Document]:
    """Those that miss a threshold because the chains have settled apart, the worst first."""
    r_hat = statistics["r_hat"]
    suspect = (r_hat > HIGH_R_HAT) & ((r_hat > max_r_hat) | (statistics["ess_bulk"] < min_ess))
    found = (
        {"name": names[index], "r_hat": r_hat[index], **split._asdict()}
        for index in np.argsort(-r_hat)
        if suspect[index] and (split := settled_apart(values[:, :, index]))
    )
    return list(itertools.islice(found, MOST_APART))


def orfs_apart(draws: Draws) -> list[Document]:
    """The indicator, if it has divided the chains for more ORFs than the threshold spares."""
    apart = np.concatenate([indicators_apart(part) for part in indicator_draws(draws)])
    if apart.sum() <= len(apart) - math.ceil(SHARE_OF_ORFS * len(apart)):
        return []
    return [{"name": draws.schema.indicator, "orfs": int(apart.sum())}]
