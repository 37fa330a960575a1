"""Convergence checks on committed draws. The monitor keeps no state, so it is easily replaced."""

import itertools
import math
import time
from typing import NamedTuple

import numpy as np

from qfaray.diagnostics.convergence import convergence
from qfaray.diagnostics.heidelberger_welch import heidelberger_welch
from qfaray.diagnostics.indicator import probability_mcse
from qfaray.diagnostics.raftery_lewis import raftery_lewis
from qfaray.diagnostics.sets import judge_set
from qfaray.diagnostics.stuck import HIGH_R_HAT, indicators_apart, settled_apart
from qfaray.engine.monitoring.checked_draws import (
    element_names,
    global_draws,
    indicator_draws,
    is_set,
)
from qfaray.engine.settings import Goal
from qfaray.errors import QfarayError
from qfaray.store.commits import Commit
from qfaray.store.documents import Document
from qfaray.store.draws import Draws
from qfaray.store.files import Files
from qfaray.store.manifest import read_manifest
from qfaray.store.publishing import coordinates
from qfaray.store.schema import Schema
from qfaray.vocabulary import PLATES

_SHARE_OF_ORFS = 0.99  # the share of ORFs whose probability has to meet its threshold
_MOST_APART = 5  # a check names at most this many stuck parameters
# Statistics that do not decide the verdict are skipped once checks have used this share of the
# run's time. They get at most this many seconds, since a request to stop waits for the check.
_SHARE_OF_TIME, _LONGEST_EXTRAS = 0.03, 2.0
_ORFS_A_CHECK, _ELEMENTS_A_CHECK = 128, 256

FIRST_STUCK = 1000  # no run is given up with fewer draws a chain
_FIRST_CHECK = 100
_CHECK_STEP = 20
_CHECK_GROWTH = 8  # each check has an eighth more draws than the one before


def next_check(draws: int) -> int:
    """The first scheduled number of draws above `draws`. Time plays no part, so runs repeat."""
    check = _FIRST_CHECK
    while check <= draws:
        check += _CHECK_STEP * -(-check // (_CHECK_GROWTH * _CHECK_STEP))
    return check


def is_scheduled(draws: int) -> bool:
    return draws == next_check(draws - 1)


class OutOfReachError(QfarayError):
    """The monitor's process cannot read the run."""


class Request(NamedTuple):
    location: str
    goal: Goal
    last: bool  # the run ends here, whatever the verdict


class Monitor:
    def check(self, request: Request) -> Document:
        """The verdict and the statistics behind it, for the run's latest commit."""
        began, files, goal = time.thread_time(), Files(request.location), request.goal
        try:
            schema = Schema.from_document(read_manifest(files)["schema"])
        except QfarayError as cause:
            raise OutOfReachError(f"the monitor cannot reach the run: {cause}") from None
        commit = Commit.latest(files)
        draws, previous = Draws(files, schema, commit), commit.check or {}
        names, values = global_draws(files, draws)
        statistics = convergence(values)
        error = _probability_error(draws)
        apart = _parameters_apart(names, values, statistics, goal.max_r_hat, goal.min_ess)
        unmet = _unmet(names, statistics, error, goal)
        plates = previous.get("plates")
        if request.last or not unmet:  # sets are costly, so they wait until all else has converged
            plates, plates_apart = _check_sets(files, draws, goal)
            unmet += _unmet_by_sets(plates)
            apart = (apart + plates_apart)[:_MOST_APART]
        if not apart and error is not None and error > goal.max_mcse:
            apart = _orfs_apart(draws)
        spent = previous.get("monitor_seconds", 0.0)
        allowance = min(_SHARE_OF_TIME * commit.seconds - spent, _LONGEST_EXTRAS)
        last = request.last or (not unmet and goal.draws is None)
        deadline = np.inf if last else began + allowance
        classical = previous.get("classical")
        if time.thread_time() < deadline:
            classical = {"draws": draws.count, "globals": _classical(names, values)}
        return {
            "draws": draws.count,
            "thresholds": goal.thresholds,
            "thresholds_met": not unmet,
            "unmet": unmet,
            "apart": apart,
            "stuck": bool(apart) and draws.count >= FIRST_STUCK,
            "max_r_hat": statistics["r_hat"].max(),
            "min_ess_bulk": statistics["ess_bulk"].min(),
            "min_ess_tail": statistics["ess_tail"].min(),
            "probability_mcse": error,
            "globals": {
                name: {statistic: column[index] for statistic, column in statistics.items()}
                for index, name in enumerate(names)
            },
            "plates": plates,
            "classical": classical,
            "orf_level": _orf_level(draws, previous.get("orf_level", {}), deadline),
            "monitor_seconds": spent + time.thread_time() - began,
        }


def _probability_error(draws: Draws) -> float | None:
    """The Monte Carlo error of the indicator's mean that 99% of the ORFs stay within."""
    if not (errors := [probability_mcse(part) for part in indicator_draws(draws)]):
        return None
    return float(np.quantile(np.concatenate(errors), _SHARE_OF_ORFS, method="inverted_cdf"))


def _unmet(
    names: list[str], statistics: dict[str, np.ndarray], error: float | None, goal: Goal
) -> list[str]:
    """Each threshold that is not met, in words. A statistic that is NaN meets none."""

    def listed(values: np.ndarray, good: np.ndarray, form: str) -> str:
        return ", ".join(f"{names[i]} ({values[i]:{form}})" for i in np.flatnonzero(~good))

    r_hat, size = statistics["r_hat"], statistics["ess_bulk"]
    unmet = []
    if high := listed(r_hat, r_hat <= goal.max_r_hat, ".3f"):
        unmet.append(f"R-hat is above {goal.max_r_hat:g} for {high}")
    if low := listed(size, size >= goal.min_ess, ".0f"):
        unmet.append(f"bulk ESS is below {goal.min_ess:g} for {low}")
    if error is not None and not error <= goal.max_mcse:
        unmet.append(
            f"the Monte Carlo error of probability is above {goal.max_mcse:g} for more than "
            f"{1 - _SHARE_OF_ORFS:.0%} of the ORFs (99th percentile {error:.3f})"
        )
    return unmet


def _check_sets(files: Files, draws: Draws, goal: Goal) -> tuple[Document | None, list[Document]]:
    """Return the verdict on each variable that is judged as a set, and its stuck members."""
    sets, apart, over = {}, [], ""
    for name, variable in draws.schema.variables.items():
        if is_set(variable):
            over = "plates" if PLATES in variable.dimensions else "conditions"
            values = draws.read(name).reshape(draws.schema.chains, draws.count, -1)
            # A plate that lacks a term keeps it at one value.
            free = np.flatnonzero((np.ptp(values, axis=(0, 1)) > 0) | (draws.count == 1))
            if free.size:
                statistics = convergence(values := values[:, :, free], tails=False)
                r_hat, size = statistics.values()
                ranks = judge_set(r_hat, size, len(values), goal.max_r_hat, goal.min_ess)
                sets[name] = {at: rank._asdict() | {"met": rank.met} for at, rank in ranks.items()}
                if not (worst := ranks["worst"]).met:
                    every = element_names(
                        name, variable, coordinates(files, draws.schema, draws.count)
                    )
                    names = [every[index] for index in free]
                    apart += _parameters_apart(
                        names, values, statistics, worst.max_r_hat, worst.min_ess
                    )
    return {"draws": draws.count, "variables": sets, "over": over} if sets else None, apart


def _unmet_by_sets(plates: Document | None) -> list[str]:
    unmet = []
    over = (plates or {}).get("over", "plates")
    for name, ranks in plates["variables"].items() if plates else ():
        if failed := next((at for at, rank in ranks.items() if not rank["met"]), None):
            unmet.append(
                "over the {over}, {name} has at its {at} an R-hat of {r_hat:.3f} (at most "
                "{max_r_hat:.3f}) and a bulk ESS of {ess_bulk:.0f} (at least {min_ess:.0f})".format(
                    over=over, name=name, at=failed, **ranks[failed]
                )
            )
    return unmet


def _parameters_apart(
    names: list[str],
    values: np.ndarray,
    statistics: dict[str, np.ndarray],
    max_r_hat: float,
    min_ess: float,
) -> list[Document]:
    """The parameters that miss a threshold as the chains have settled apart, the worst first."""
    r_hat = statistics["r_hat"]
    suspect = (r_hat > HIGH_R_HAT) & ((r_hat > max_r_hat) | (statistics["ess_bulk"] < min_ess))
    found = (
        {"name": names[index], "r_hat": r_hat[index], **split._asdict()}
        for index in np.argsort(-r_hat)
        if suspect[index] and (split := settled_apart(values[:, :, index]))
    )
    return list(itertools.islice(found, _MOST_APART))


def _orfs_apart(draws: Draws) -> list[Document]:
    """An entry for the indicator, if the chains are stuck apart on it for over 1% of the ORFs."""
    apart = np.concatenate([indicators_apart(part) for part in indicator_draws(draws)])
    if apart.sum() <= len(apart) - math.ceil(_SHARE_OF_ORFS * len(apart)):
        return []
    return [{"name": draws.schema.indicator, "orfs": int(apart.sum())}]


def _classical(names: list[str], values: np.ndarray) -> Document:
    """The paper's two diagnostics, for each chain of each global."""
    return {
        name: {
            test.__name__: [test(chain)._asdict() for chain in values[:, :, index]]
            for test in (heidelberger_welch, raftery_lewis)
        }
        for index, name in enumerate(names)
    }


def _orf_level(draws: Draws, previous: Document, deadline: float) -> Document:
    """The worst statistics of each ORF-level variable, for a different stretch of ORFs each time.

    Variables are examined until the deadline, beginning with the one that has waited longest.
    """
    results = dict(previous)
    variables = draws.schema.variables
    names = [name for name, variable in variables.items() if variable.local and variable.every == 1]
    for name in sorted(names, key=lambda name: previous.get(name, {}).get("draws", 0)):
        if time.thread_time() > deadline:
            break
        orfs, *others = variables[name].shape
        width = max(1, min(_ORFS_A_CHECK, _ELEMENTS_A_CHECK // math.prod(others)))
        start = previous.get(name, {}).get("orfs", [0, 0])[1] % orfs
        part = range(start, min(start + width, orfs))
        found = {
            key: each.ravel() for key, each in convergence(draws.read(name, part=part)).items()
        }
        results[name] = {
            "draws": draws.count,
            "orfs": [part.start, part.stop],
            "max_r_hat": np.fmax.reduce(found["r_hat"]),
            "min_ess_bulk": np.fmin.reduce(found["ess_bulk"]),
            "min_ess_tail": np.fmin.reduce(found["ess_tail"]),
            "max_mcse_mean": np.fmax.reduce(found["mcse_mean"]),
        }
    return results
