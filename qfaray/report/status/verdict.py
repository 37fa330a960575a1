"""What was checked of a run and what was found, in plain words: the top of every page."""

import math
from weakref import WeakKeyDictionary

from qfaray.analysis.contents import contents
from qfaray.analysis.fitness import scale_warning
from qfaray.analysis.provenance import refit_advice
from qfaray.report.status.stuck import explain_stuck
from qfaray.report.status.wording import Status, counted_draws, run_command, sets_of, status_rows
from qfaray.report.views.results import Results
from qfaray.store.documents import Document
from qfaray.store.lease import DAMAGED, FINISHED, LIVE, WAITING
from qfaray.vocabulary import MAX_MCSE, MAX_R_HAT, MIN_ESS, OUT_OF_DRAWS, some_of

# The level and headline of each state in which the user must not be told to resume.
_WITHOUT_ADVICE = {
    WAITING: ("wait", "Not yet: this query is waiting its turn"),
    DAMAGED: ("untrusted", "Do not rely on these results: the run is damaged"),
}
# A live page asks every second or two, and an explanation reads all the observations.
_EXPLAINED: WeakKeyDictionary[Results, list[str]] = WeakKeyDictionary()


def describe(results: Results, status: Status, analysis: str | None = None) -> Document:
    """Return the `verdict`, and the `progress` as `qfaray status` words it."""
    progress = status_rows(results.run.path, status, analysis)
    return {"verdict": _verdict(results, status, analysis), "progress": progress}


def _verdict(results: Results, status: Status, analysis: str | None) -> Document:
    """Return the `level`, `headline` and `details`, and the `command` that continues the run.

    The level is "trusted", "caution", "wait" or "untrusted".
    """
    if status["state"] in _WITHOUT_ADVICE:
        level, headline = _WITHOUT_ADVICE[status["state"]]
        details = [status["cause"] or "The analysis will fit it once the queries before it end."]
        return {"level": level, "headline": headline, "details": details, "command": None}
    live = status["state"] in LIVE
    stages = {name: stage.status() for name, stage in results.run.stages.items()}
    unmet = [line for name, own in stages.items() for line in _unmet(own, f"In the {name} stage, ")]
    unmet = unmet if stages else _unmet(status, "")
    # The checks of the experiment take seconds, and a live page's status must not wait for them.
    concerns = results.concerns if results.is_complete(status) and not live else []
    if stuck := _stuck(results, status, analysis):
        level, headline = "untrusted", "Do not rely on these results: the chains disagree"
        details = [*stuck]
    elif live or not status["thresholds_met"]:
        level, details = "wait" if live else "untrusted", [_unfinished(status), *unmet]
        headline = "Not yet: the run is still going" if live else "Do not rely on these results yet"
    elif unmet:
        level, headline = "untrusted", "Do not rely on these results"
        details = [
            "The last stage converged, but on fitnesses from a stage that had not. Fit again "
            "without a fixed number of draws.",
            *unmet,
        ]
    elif status["state"] != FINISHED:
        level, headline = "caution", f"The run {status['state']} before it had finished"
        details = [_unfinished(status), *_cautions(results, status)]
    else:
        cautions = _cautions(results, status)
        level = "caution" if cautions or concerns else "trusted"
        headline = "The sampler has converged" + (", with reservations" if cautions else "")
        checked = (
            f"The checks found no sign of: {', '.join(results.checks)}. They cannot show that the "
            "model suits every strain, so confirm the results that you build on."
        )
        if concerns:
            headline = "The sampler has converged, but check the experiment"
            checked = "That speaks for the computation. These points may still change the hits:"
        details = [f"{_converged(status)} {checked}", *cautions]
    if results.has.interactions and (advice := refit_advice(results.run)):
        if level in ("trusted", "caution"):
            level, headline = "caution", "Fit this run again: it undercounts enhancers"
        details.insert(1, advice)
    details += concerns
    done = status["thresholds_met"] and status["state"] == FINISHED
    resumable = not (live or stuck or done)
    command = _resume(analysis or results.run._root().label, status) if resumable else None
    return {"level": level, "headline": headline, "details": details, "command": command}


def _converged(status: Status) -> str:
    limits = status["check"]["thresholds"]
    return (
        f"With {counted_draws(status)}, every parameter that the ORFs share has an R-hat of at "
        f"most {limits['max_r_hat']:g} and an ESS of at least {limits['min_ess']:g}"
    ) + (
        f", but for the {sets_of(status)}, which are within their limits as sets."
        if status["check"].get("plates")
        else "."
    )


def _stuck(results: Results, status: Status, analysis: str | None) -> list[str]:
    if not (status["check"] or {}).get("stuck"):
        return []
    if results.whole not in _EXPLAINED:
        _EXPLAINED[results.whole] = explain_stuck(results.run, analysis)
    return _EXPLAINED[results.whole]


def _unfinished(status: Status) -> str:
    stage = f" in the {status['stage']} stage" if status["stage"] else ""
    if status["state"] in LIVE and not status["draws"]:
        return f"The sampler is warming up{stage}. Results appear with the first draws."
    if status["state"] in LIVE:
        met = " They already meet the thresholds." if status["thresholds_met"] else ""
        return f"It has {counted_draws(status)}{stage} so far, so the results may change.{met}"
    ended = f"The run {status['state']}{stage}" + (f" ({status['cause']})" * bool(status["cause"]))
    if not status["draws"]:
        return f"{ended} before its first draw, so it has no results."
    if status["thresholds_met"]:
        goal = f", of the {status['goal']['draws']:,} asked for" if status["goal"]["draws"] else ""
        return f"{ended} with {counted_draws(status)}{goal}. Those draws meet the thresholds."
    return (
        f"{ended} with {counted_draws(status)}, before it had been shown to converge. "
        "With more draws, the results may change."
    )


def _unmet(status: Status, opening: str) -> list[str]:
    """What the latest check found wanting. A statistic that is unknown meets no threshold."""
    if not (check := status["check"]):
        return []
    limits, statistics = check["thresholds"], check["globals"].values()
    r_hat, size, error = (limits[name] for name in ("max_r_hat", "min_ess", "max_mcse"))
    among, found = f"of the {len(statistics)} parameters that all ORFs share", []
    if count := sum((own["r_hat"] or math.inf) > r_hat for own in statistics):
        found.append(f"the chains do not agree on {count} {among} (R-hat above {r_hat:g}).")
    if count := sum((own["ess_bulk"] or 0) < size for own in statistics):
        found.append(f"too few draws are independent for {count} {among} (ESS below {size:g}).")
    plates = (check.get("plates") or {}).get("variables", {})
    if slow := [name for name, own in plates.items() if not all(x["met"] for x in own.values())]:
        found.append(f"the {sets_of(status)} have not settled ({', '.join(slow)}).")
    if (check["probability_mcse"] or 0) > error:
        found.append(f"some probabilities of interaction are uncertain by more than {error:g}.")
    return [opening + line if opening else line[0].upper() + line[1:] for line in found]


def _cautions(results: Results, status: Status) -> list[str]:
    cautions, limits = [], status["check"]["thresholds"]
    if status["chains"] == 1:
        cautions.append("There is only one chain, so nothing shows that another would agree.")
    if (
        limits["max_r_hat"] > MAX_R_HAT
        or limits["min_ess"] < MIN_ESS
        or limits["max_mcse"] > MAX_MCSE
    ):
        cautions.append("The thresholds for convergence were set looser than the usual ones.")
    if not (contents(results.stage).curves or results.has.conditions):
        fitnesses, priors = results.observations["fitness"].values, results.stage.settings["priors"]
        cautions += filter(None, [scale_warning(fitnesses, priors)])
    if results.has.interactions and results.hits["chains_disagree"].any():
        genes = results.hits.loc[results.hits["chains_disagree"], "gene"].tolist()
        cautions.append(
            f"The chains disagree on whether these interact: {some_of(genes)}. "
            "The table marks them."
        )
    return cautions


def _resume(path: str, status: Status) -> str:
    """The command that samples until the thresholds are met."""
    command, goal = run_command("resume", path), status["goal"]
    if status["state"] == FINISHED or status["cause"] == OUT_OF_DRAWS:
        return f"{command} --max-draws {max(goal['max_draws'], 2 * status['draws'])}"
    return command
