"""Predicts from the latest check at how many draws a run will end.

The ESS grows in proportion to the draws. R-hat less 1 and the squared Monte Carlo error shrink in
inverse proportion. The statistic that is furthest from its threshold gives the likely end. These
statistics are noisy, so the forecast is a range, which `tests/engine/test_forecast.py` calibrates.
"""

from typing import NamedTuple

from qfaray.engine.monitoring.monitor import next_check
from qfaray.engine.settings import Goal
from qfaray.store.documents import Document

_LEAST_ESS = 50  # a smaller estimate hardly depends on how slowly the chains mix
_EARLIEST, _LATEST = 0.6, 2.0  # multiples of the likely number of draws


class Forecast(NamedTuple):
    """Three ends of a run, in draws, sweeps or seconds. They are equal if the end is certain."""

    earliest: float
    likely: float
    latest: float


def final_draws(goal: Goal, check: Document | None, draws: int) -> Forecast | None:
    """Return the draws a chain at which a run that has `draws` will end, or None if unknown."""
    if goal.draws:
        return Forecast(goal.draws, goal.draws, goal.draws)
    if not check or check.get("apart") or (check["min_ess_bulk"] or 0) < _LEAST_ESS:
        return None
    needs = [
        check["draws"] * ((check["probability_mcse"] or 0) / goal.max_mcse) ** 2,
        check["draws"]
        * _growth(check["max_r_hat"], goal.max_r_hat, check["min_ess_bulk"], goal.min_ess),
    ]
    sets = check.get("plates") or {"variables": {}}
    for ranks in sets["variables"].values():
        needs += [
            sets["draws"] * _growth(at["r_hat"], at["max_r_hat"], at["ess_bulk"], at["min_ess"])
            for at in ranks.values()
        ]
    ends = (min(factor * max(needs), goal.max_draws) for factor in (_EARLIEST, 1, _LATEST))
    return Forecast(*(min(next_check(max(draws, int(end))), goal.max_draws) for end in ends))


def _growth(r_hat: float | None, max_r_hat: float, ess: float | None, min_ess: float) -> float:
    """The factor by which the draws must grow for R-hat and the ESS to meet their limits."""
    return max(((r_hat or 1) - 1) / (max_r_hat - 1), min_ess / (ess or 1))
