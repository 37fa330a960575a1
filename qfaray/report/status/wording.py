"""A run's status in words, for terminals, notebooks and messages."""

import math
import os
import shlex
import subprocess
from collections.abc import Mapping
from typing import Any

from qfaray.errors import QfarayError
from qfaray.store.files import redact
from qfaray.store.lease import FINISHED, LIVE, WAITING, WARMING_UP
from qfaray.vocabulary import STUCK, duration, speed_in_words

Status = Mapping[str, Any]


def run_command(command: str, path: str) -> str:
    """A command that can be pasted into a shell."""
    words = ["qfaray", command, f"./{path}" if path.startswith("-") else path]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def failure(error: Exception) -> str:
    return str(error) if isinstance(error, QfarayError) else redact(repr(error))


def counted_draws(status: Status) -> str:
    chains = "1 chain" if status["chains"] == 1 else f"each of {status['chains']} chains"
    return f"{status['draws']:,} draws in {chains}"


def sets_of(status: Status) -> str:
    """Return what to call the parameters that are too many to be judged one by one."""
    variables = status["check"]["plates"]["variables"]
    return (
        "plate effects" if any("plate" in name for name in variables) else "conditions' parameters"
    )


def worst_in_sets(status: Status) -> float:
    """Return the largest R-hat among those parameters."""
    sets = status["check"]["plates"]["variables"].values()
    return max(ranks["worst"]["r_hat"] or math.inf for ranks in sets)


def status_rows(path: str, status: Status, analysis: str | None = None) -> dict[str, str]:
    """Return what `qfaray status` prints, by its labels. Acceptance has a line for each move.

    For a run of an `analysis`, the command that continues it names that folder, so that the report
    is written again too.
    """
    rows = {"run": path, "model": status["model"], "stage": status["stage"]}
    rows["state"] = status["state"] + (f": {status['cause']}" if status["cause"] else "")
    if status["state"] == WARMING_UP or not status["draws"]:
        warmup = f" ({status['warmup']:,} of warm-up)" if status["warmup"] else ""
        rows["sweeps"] = f"{status['sweeps']:,}{warmup}"
    rows["draws"] = counted_draws(status)
    rows["time"] = duration(status["seconds"])
    if status["sweeps_per_second"]:
        rows["speed"] = speed_in_words(status["sweeps_per_second"], status["seconds_left_range"])
    if status["check"]:
        rows |= _check_rows(status)
    rates = status["acceptance"].items()
    rows["acceptance"] = "\n".join(f"{rate:6.1%} {move}" for move, rate in rates)
    if status["state"] not in (*LIVE, WAITING, FINISHED):
        flag = " --keep-going" if status["cause"] == STUCK else ""
        rows["to continue"] = run_command("resume", analysis or path) + flag
    return {name: text for name, text in rows.items() if text}


def _check_rows(status: Status) -> dict[str, str]:
    check = status["check"]
    verdict, limits = "met" if check["thresholds_met"] else "not met", check["thresholds"]
    rows = {
        "thresholds": f"{verdict} at {check['draws']:,} draws",
        "largest R-hat": f"{_number(check['max_r_hat'], '.4f')} (at most {limits['max_r_hat']:g})",
        "least bulk ESS": f"{_number(check['min_ess_bulk'])} (at least {limits['min_ess']:g})",
        "least tail ESS": _number(check["min_ess_tail"]),
    }
    if apart := check.get("apart"):
        rows["chains disagree on"] = ", ".join(each["name"] for each in apart)
    if plates := check.get("plates"):
        sets = plates["variables"].values()
        met = all(rank["met"] for ranks in sets for rank in ranks.values())
        rows[sets_of(status)] = (
            f"{'within' if met else 'outside'} their limits at {plates['draws']:,} draws, with "
            f"R-hat up to {worst_in_sets(status):.3f}"
        )
    if check["probability_mcse"] is not None:
        rows["probability error"] = (
            f"{check['probability_mcse']:.3f} for 99% of ORFs (at most {limits['max_mcse']:g})"
        )
    if levels := check["orf_level"].values():
        r_hat = max(filter(None, (level["max_r_hat"] for level in levels)), default=None)
        size = min(filter(None, (level["min_ess_bulk"] for level in levels)), default=None)
        rows["ORFs examined"] = f"R-hat up to {_number(r_hat, '.3f')}, ESS from {_number(size)}"
    if classical := check["classical"]:
        tests = classical["globals"].values()
        passed = [chain["stationary"] for test in tests for chain in test["heidelberger_welch"]]
        factors = (chain["dependence"] for test in tests for chain in test["raftery_lewis"])
        rows["Heidelberger-Welch"] = f"{sum(passed)} of {len(passed)} traces are stationary"
        largest = max(filter(None, factors), default=None)
        rows["Raftery-Lewis"] = (
            f"dependence up to {largest:.1f}"
            if largest
            else "not needed: it takes 3,746 draws a chain, and the thresholds decide"
        )
    return rows


def _number(value: float | None, form: str = ",.0f") -> str:
    return "unknown" if value is None else format(value, form)
