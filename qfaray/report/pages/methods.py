"""A paragraph for the methods section of a paper, from what the run recorded."""

import os
from collections.abc import Iterator

import numpy as np

from qfaray.analysis.hits.direction import ONE_SIDED, SURE
from qfaray.models.paper.priors import DEFAULT_PRIORS
from qfaray.models.paper.terms import Terms
from qfaray.report.views.estimates import FAILED, TREND, VIGOUR
from qfaray.report.views.results import Results
from qfaray.screens.reading import counted
from qfaray.store.documents import Document

CITATION = (
    "Heydari J, Lawless C, Lydall DA, Wilkinson DJ (2016). Bayesian hierarchical modelling for "
    "inferring genetic interactions in yeast. Journal of the Royal Statistical Society, Series C "
    "65: 367-393."
)
_FEWEST_TO_WIDEN = 3  # cultures of a typical strain in the control, as in models/paper/structure.py


def methods(results: Results, status: Document) -> str:
    """The paragraph, for a run with draws in its last stage."""
    parts = (_data(results), _model(results), _sampling(results, status), _calls(results))
    return " ".join(sentence for part in parts for sentence in part)


def _data(results: Results) -> Iterator[str]:
    observations, screens = results.observations, []
    for index, condition in enumerate(observations["condition"].values):
        own = observations["culture_condition"].values == index
        facts = f"{own.sum():,} cultures"
        if (plates := len(set(observations["plate"].values[own]))) > 1:
            facts += f" on {plates:,} plates"
        name = results.screen_names.get(condition)
        role = "one screen" if condition == "screen" else f"the {condition} screen"
        screens.append(f"{role} ({name}; {facts})" if name else f"{role} ({facts})")
    kind = "growth curves" if results.has.curves else "fitnesses"
    yield f"We analysed the {kind} of {observations.sizes['orf']:,} strains in {_joined(screens)}."
    inputs = results.run.settings.get("inputs") or {}
    for screen, record in inputs.items():
        which = "" if screen == "screen" else f"{screen} "
        yield from (f"In the {which}screen we {note}." for note in record.get("notes", ()))
        if times := record.get("options", {}).get("time_range"):
            yield f"In the {which}screen we kept the readings in the range {times}."
    records = inputs.values()
    if any(record.get("options", {}).get("drop_edges") for record in records):
        yield "Cultures on the edges of plates were left out."
    if dropped := [name for record in records for name in record.get("dropped_plates", ())]:
        names = list(dict.fromkeys(dropped))
        yield f"We left out plate{'s' * (len(names) > 1)} {_joined(names)}."
    yield from _dropped_strains(inputs)


def _dropped_strains(inputs: Document) -> Iterator[str]:
    """Strains that the user listed, and those that one screen lacks. Records count rows only."""
    for screen, record in inputs.items():
        which, options = "" if screen == "screen" else f"{screen} ", record.get("options", {})
        lists = [
            f"those listed in {os.path.basename(file)}" for file in options.get("drop_file", ())
        ]
        reasons = {
            "listed to be dropped": _joined([*options.get("drop", ()), *lists] or ["as listed"]),
            "the ORF is in only one screen": "those that the other screen lacks",
        }
        for reason, strains in reasons.items():
            if rows := record.get("dropped", {}).get(reason):
                readings = counted(rows, "reading")
                yield f"From the {which}screen we left out {readings} of strains: {strains}."


def _model(results: Results) -> Iterator[str]:
    has, settings = results.has, results.run.settings
    measure = "MDR x MDP" if results.measure == "fitness" else results.measure
    if has.staged:
        model = f"the separate and then the interaction hierarchical model (on {measure})"
    else:
        kind = "joint" if has.joint else "separate" if has.curves else "interaction"
        model = f"the {kind} hierarchical model"
    used = Terms.of(settings)
    added = {
        "random effects of plates": used.plate_effects,
        "a learnt rate of failed spots": used.failed_spots and used.outdated,
        "an allowance for empty spots and erratic strains": used.failed_spots and not used.outdated,
        "a learnt prior probability of interaction": used.learn_p,
    }
    terms = [words for words, present in added.items() if present]
    extended = f", extended with {_joined(terms)}," if terms else ""
    version = settings["versions"]["qfaray"]
    yield f"We fitted {model} of Heydari et al. (2016){extended} using qfaray {version}."
    if fixed := list(_fixed_in_1_1(results, used) if used.outdated else _fixed(results)):
        yield f"We estimated the following once, and held it fixed: {'; '.join(fixed)}."
    changed = dict.fromkeys(
        f"{name} = {value:.4g}"
        for part in (results.run.stages or {"": results.run}).values()
        for name, value in part.settings["priors"].items()
        if value != DEFAULT_PRIORS.get(part.model, {}).get(name)
    )
    whose = "qfaray's defaults, which include those of the paper" if terms else "those of the paper"
    yield f"Priors were {whose}{f', except {_joined(list(changed))}' if changed else ''}."
    control = results.observations["culture_condition"].values == 0
    replicates = np.median(np.bincount(results.observations["culture_orf"].values[control]))
    if used.failed_spots and not used.outdated and replicates >= _FEWEST_TO_WIDEN:
        yield "The prior of a strain's growth in the control was widened, for the sick strains."


def _fixed(results: Results) -> Iterator[str]:
    """Yield a clause for each estimate that the run stores."""
    observations = results.observations
    if FAILED in observations:
        count = counted(int(observations[FAILED].sum()), "culture")
        yield (
            f"which spots were empty ({count}, each under a twentieth of the size of replicates "
            "that agreed with each other), which were set aside"
        )
    if TREND in observations:
        yield "the scatter expected among each strain's replicates, from its growth" + (
            " in the control alone" * results.has.interactions
        )
    if VIGOUR in observations:
        yield (
            "each strain's vigour in the control, on which every query plate had two slopes, one "
            "for sick strains and one for vigorous ones"
        )


def _fixed_in_1_1(results: Results, terms: Terms) -> Iterator[str]:
    """Yield a clause for each estimate of release 1.1.0, whose runs store none."""
    if terms.failed_spots:
        yield "the scatter expected among each strain's replicates, from its growth" + (
            " in both screens" * results.has.interactions
        )
    if terms.plate_effects:
        yield "where replicates allowed, each strain's vigour, on which plates had slopes"
        if results.has.curves:
            yield "the slope of log r on log K among replicates"


def _sampling(results: Results, status: Document) -> Iterator[str]:
    chains = "one chain" if status["chains"] == 1 else f"each of {status['chains']} chains"
    stage = " of the last stage" * results.has.staged
    thin = results.stage.settings["thin"]
    thinning = "without thinning" if thin == 1 else f"thinned to one in {thin} sweeps"
    yield (
        f"After {status['warmup']:,} sweeps of warm-up we kept {status['draws']:,} draws from "
        f"{chains}{stage}, {thinning} (seed {results.run.settings['seed']})."
    )
    check = status["check"] or {}
    if not status["thresholds_met"]:
        yield "The sampler had NOT been shown to converge."
    elif check.get("max_r_hat") and check.get("min_ess_bulk"):
        yield (
            f"For the global parameters, R-hat was at most {check['max_r_hat']:.3f} "
            f"and the bulk effective sample size at least {int(check['min_ess_bulk']):,}."
        )


def _calls(results: Results) -> Iterator[str]:
    if results.has.interactions:
        yield results.criteria.in_words()
        what, above = results.measure, f"its {results.measure} is above the expected"
        if results.has.joint:
            what = "area under the growth curve"
            above = (
                f"more than {ONE_SIDED:.0%} of the area between its growth curve and the expected "
                "one, up to the last photographs, lies above the expected"
            )
        yield (
            f"A hit is a suppressor if, in at least {SURE:.0%} of the draws in which it interacts, "
            f"{above}; an enhancer if likewise below; and otherwise mixed. Its effect is its "
            f"{what} in the query over that expected without interaction."
        )


def _joined(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
