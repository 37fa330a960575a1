"""A paragraph for the methods section of a paper, from what the run recorded."""

from collections.abc import Iterator

from qfaray.models.priors import DEFAULT_PRIORS
from qfaray.report.results import Results
from qfaray.store.documents import Document

CITATION = (
    "Heydari J, Lawless C, Lydall DA, Wilkinson DJ (2016). Bayesian hierarchical modelling for "
    "inferring genetic interactions in yeast. Journal of the Royal Statistical Society, Series C "
    "65: 367-393."
)
_TERMS = {
    "plate_effects": "random effects of plates",
    "failed_spots": "a learnt rate of failed spots",
    "learn_p": "a learnt prior probability of interaction",
}


def methods(results: Results, status: Document) -> str:
    """For a run with draws in its last stage."""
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


def _model(results: Results) -> Iterator[str]:
    has, settings = results.has, results.run.settings
    measure = "MDR x MDP" if results.measure == "fitness" else results.measure
    if has.staged:
        model = f"the separate and then the interaction hierarchical model (on {measure})"
    else:
        kind = "joint" if has.joint else "separate" if has.curves else "interaction"
        model = f"the {kind} hierarchical model"
    terms = [words for name, words in _TERMS.items() if (settings.get("terms") or {}).get(name)]
    extended = f", extended with {_joined(terms)}," if terms else ""
    version = settings["versions"]["qfaray"]
    yield f"We fitted {model} of Heydari et al. (2016){extended} using qfaray {version}."
    changed = dict.fromkeys(
        f"{name} = {value:.4g}"
        for part in (results.run.stages or {"": results.run}).values()
        for name, value in part.settings["priors"].items()
        if value != DEFAULT_PRIORS.get(part.model, {}).get(name)
    )
    whose = "qfaray's defaults, which include those of the paper" if terms else "those of the paper"
    yield f"Priors were {whose}{f', except {_joined(list(changed))}' if changed else ''}."


def _sampling(results: Results, status: Document) -> Iterator[str]:
    chains = "one chain" if status["chains"] == 1 else f"each of {status['chains']} chains"
    stage = " of the last stage" * results.has.staged
    yield (
        f"After {status['warmup']:,} sweeps of warm-up we kept {status['draws']:,} draws from "
        f"{chains}{stage} (seed {results.run.settings['seed']})."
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
        what = "whole growth curve" if results.has.joint else "fitness"
        yield results.criteria.in_words()
        yield (
            f"A hit is a suppressor or an enhancer if its {what} lies above or below what is "
            "expected in at least 95% of the draws in which it interacts, and otherwise mixed."
        )


def _joined(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
