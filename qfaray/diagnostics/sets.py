"""Convergence of many like parameters, such as the effects of all plates, judged together.

R-hat and ESS are estimates. Among hundreds of parameters that mix equally well, some miss any
fixed threshold by chance. So the median has to meet the thresholds, and the poorer members have to
be no worse than chance would make them if all mixed just as well as the thresholds ask.

With m half chains, R-hat squared less 1 is the variance of their m means over the variance within
them. It is therefore spread like a chi-squared with m - 1 degrees of freedom, over m - 1, times
its usual value. Half chains that lie f times further apart than usual leave an autocorrelation
at every lag, which divides the estimate of the ESS by up to 2 f.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv, chdtri

from qfaray.diagnostics.effective_size import Floats

_CHANCE = 0.01  # the probability of failing a set that mixes just as well as the thresholds ask
_SHARES = {"median": 0.5, "90th percentile": 0.9, "worst": 1.0}


class Rank(NamedTuple):
    """The statistics at one rank of a set, counted from the best, and their limits."""

    r_hat: float
    max_r_hat: float
    ess_bulk: float
    min_ess: float

    @property
    def met(self) -> bool:
        return self.r_hat <= self.max_r_hat and self.ess_bulk >= self.min_ess


def judge_set(
    r_hat: Floats, ess_bulk: Floats, chains: int, max_r_hat: float, min_ess: float
) -> dict[str, Rank]:
    """Return a `Rank` for the median, the 90th percentile and the worst. NaN ranks last."""
    count, freedom, ranks = r_hat.size, 2 * chains - 1, {}
    r_hat, ess_bulk = np.sort(r_hat, axis=None), -np.sort(-ess_bulk, axis=None)
    for name, share in _SHARES.items():
        rank, limits = math.ceil(share * count), (max_r_hat, min_ess)
        if name != "median":
            # The kth of n uniform numbers has a beta distribution.
            beyond = 1 - betaincinv(rank, count - rank + 1, 1 - _CHANCE)
            factor = chdtri(freedom, beyond) / freedom
            limits = math.sqrt(1 + (max_r_hat**2 - 1) * factor), min_ess / (2 * factor)
        ranks[name] = Rank(r_hat[rank - 1], limits[0], ess_bulk[rank - 1], limits[1])
    return ranks
