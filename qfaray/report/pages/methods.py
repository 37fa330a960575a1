"""A paragraph for the methods section of a paper, from what the run recorded."""

import os
from collections.abc import Iterator

import numpy as np

from qfaray.analysis.hits.direction import ONE_SIDED, SURE
from qfaray.models.paper.priors import DEFAULT_PRIORS
from qfaray.models.paper.terms import Terms
from qfaray.report.status.wording import sets_of, worst_in_sets
from qfaray.report.views.estimates import FAILED, TREND, VIGOUR
from qfaray.report.views.results import Results
from qfaray.screens.reading import counted
from qfaray.store.documents import Document
from qfaray.vocabulary import PLATES, some_of

CITATION = (
    "Heydari J, Lawless C, Lydall DA, Wilkinson DJ (2016). Bayesian hierarchical modelling for "
    "inferring genetic interactions in yeast. Journal of the Royal Statistical Society, Series C "
    "65: 367-393."
)
_FEWEST_TO_WIDEN = 3  # cultures of a typical strain in the control, as in models/paper/structure.py


def methods(results: Results, status: Document) -> str:
    """The paragraph, for a run with draws in its last stage."""
    results = results.whole
    many = results.has.conditions
    parts = (
        _experiment(results) if many else _screens(results),
        _reading(results.inputs),
        _mhm(results) if many else _model(results),
        _sampling(results, status),
        _calls(results),
    )
    return " ".join(sentence for part in parts for sentence in part)


def _screens(results: Results) -> Iterator[str]:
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


def _experiment(results: Results) -> Iterator[str]:
    sizes, names = results.observations.sizes, results.observations["condition"].values.tolist()
    yield (
        f"We analysed the {_measure(results)} of {sizes['orf']:,} strains in the control, "
        f"{names[0]}, and {counted(len(names) - 1, 'other condition')} ({some_of(names[1:], 20)}): "
        f"{sizes['culture']:,} cultures on {counted(sizes[PLATES], 'plate')}."
    )
    if sizes["pinning"] < sizes["culture"]:
        yield (
            "Adjacent spots of one strain counted as one replicate, with their median, which left "
            f"{sizes['pinning']:,} replicates."
        )


def _reading(inputs: Document) -> Iterator[str]:
    """Yield what was done to the screens as they were read, once for all that it was done to."""
    done: dict[str, list[str]] = {}
    for screen, record in inputs.items():
        for clause in _changes(record):
            done.setdefault(clause, []).append(screen)
    for clause, screens in done.items():
        where = f"the {_joined(screens)} screen{'s' * (len(screens) > 1)}"
        if screens == ["screen"] or len(screens) == len(inputs) > 2:
            where = "the data"
        yield f"In {where} we {clause}."


def _changes(record: Document) -> Iterator[str]:
    options = record.get("options", {})
    yield from record.get("notes", ())
    if times := options.get("time_range"):
        yield f"kept the readings in the range {times}"
    if options.get("drop_edges"):
        yield "left out the cultures on the edges of plates"
    if plates := record.get("dropped_plates"):
        yield f"left out plate{'s' * (len(plates) > 1)} {_joined(plates)}"
    lists = [f"those listed in {os.path.basename(file)}" for file in options.get("drop_file", ())]
    reasons = {
        "listed to be dropped": _joined([*options.get("drop", ()), *lists] or ["as listed"]),
        "the ORF is in only one screen": "those that the other screen lacks",
    }
    for reason, strains in reasons.items():
        if rows := record.get("dropped", {}).get(reason):  # Records count rows, and not strains.
            yield f"left out {counted(rows, 'reading')} of strains: {strains}"


def _measure(results: Results) -> str:
    return "area under the growth curve" if results.measure == "area" else results.measure


def _mhm(results: Results) -> Iterator[str]:
    settings = results.run.settings
    yield (
        f"Using qfaray {settings['versions']['qfaray']} we fitted its multi-condition hierarchical "
        "model, which extends the interaction hierarchical model of Heydari et al. (2016) to any "
        "number of conditions, with heavy-tailed errors and an allowance for failed spots."
    )
    yield (
        "We estimated the following once, and held it fixed: each condition's typical strain; the "
        "effects of plates, edges and positions; how the noise depends on the plate and on the "
        "strain's fitness; the size of a typical hit; and which conditions have related hits, and "
        "so lend each other strength."
    )
    yield f"The prior mean share of hits in a condition was {settings['priors']['p']:g}."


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
        where = "" if TREND in observations else " on the plates' edges"
        yield (
            f"which spots{where} were empty ({count}, each under a twentieth of the size of "
            "replicates that agreed with each other), which were set aside"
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
        if check.get("plates"):
            yield f"Among the {sets_of(status)}, R-hat was at most {worst_in_sets(status):.3f}."


def _calls(results: Results) -> Iterator[str]:
    if results.has.interactions:
        yield results.criteria.in_words()
        what = _measure(results)
        above = f"its {what} is above the expected"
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
    if results.criteria.contrasts:
        yield "A contrast A:B compares A with B as its control, by the same rules."
    if results.has.conditions and (results.observations["dose"].values[1:] > 0).any():
        yield (
            "A strain's probability in a series of doses is that of a hit at any dose. Its halving "
            "dose is where its growth first falls to half of that without the drug, interpolated "
            "in each draw in the logarithm of the dose."
        )


def _joined(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
