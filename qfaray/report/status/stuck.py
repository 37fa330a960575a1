"""A stuck run in a biologist's words: which chains differ, why, what it changes and what to try."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from qfaray.analysis.contents import contents
from qfaray.analysis.hits.calls import HIT_PROBABILITY
from qfaray.analysis.parameters import description
from qfaray.analysis.quality.stuck_causes import likely_causes
from qfaray.report.status.wording import run_command
from qfaray.store.documents import Document
from qfaray.store.reader import StoredRun
from qfaray.vocabulary import some_of

_PARAMETERS_NAMED, _ORFS_NAMED = 3, 20
_PROBABILITY_GAP = 0.2  # between chains, below which a verdict is just a close one
_ESTIMATE_GAP = 0.1  # on the log scale


def explain_stuck(run: StoredRun, analysis: str | None = None) -> list[str]:
    """Return sentences on why the chains are stuck, or none unless the latest check says so."""
    status = run.status()
    if not (check := status["check"]) or not check.get("stuck"):
        return []
    stage = run.stages.get(status["stage"], run)
    observations, moments = stage.observations(), stage.moments()
    many = contents(stage).conditions  # The usual causes are those of the paper's models.
    causes = [] if many else likely_causes(observations, moments, stage.settings)
    resume = run_command("resume", analysis or run._root().label)
    more = f" --max-draws {2 * status['draws']}" * (status["draws"] >= status["goal"]["max_draws"])
    return [
        f"The chains have settled on different answers, and have come no closer in "
        f"{check['draws']:,} draws. More draws are unlikely to help.",
        *(_difference(each, status["chains"]) for each in check["apart"][:_PARAMETERS_NAMED]),
        *(f"Likely cause: {cause.finding}" for cause in causes),
        *["No usual cause shows in the data."] * (not causes),
        _affected(observations, moments),
        *(f"To try: {cause.remedy}" for cause in causes),
        "To try: look in `qfaray report` for plates and curves that stand out, and leave them out "
        "with --drop-plate or --drop. A seed whose chains happen to agree would settle nothing.",
        f"To sample on regardless: {resume} --keep-going{more}",
    ]


def _difference(apart: Document, chains: int) -> str:
    if "orfs" in apart:
        return "The chains agree on the screens as a whole, but not on whether some ORFs interact."
    few = apart["chains"]
    rest = [chain for chain in range(chains) if chain not in few]
    values = np.array(apart["spreads" if apart["in_spread"] else "medians"])
    pair = values[few].mean(), values[rest].mean()
    digits = next((n for n in range(3, 9) if f"{pair[0]:.{n}g}" != f"{pair[1]:.{n}g}"), 3)
    meaning = description(apart["name"]).partition(" (")[0]  # without its scale
    subject = apart["name"] + (f" ({meaning[0].lower()}{meaning[1:]})" if meaning else "")
    return (
        f"{_chains(few).capitalize()} {'stand' if few[1:] else 'stands'} apart from "
        f"{_chains(rest)} in {subject}: {'a spread of ' * apart['in_spread']}"
        f"{pair[0]:.{digits}g} against {pair[1]:.{digits}g}."
    )


def _chains(numbers: Sequence[int]) -> str:
    *first, last = map(str, numbers)
    return f"chains {', '.join(first)} and {last}" if first else f"chain {last}"


def _affected(observations: xr.Dataset, moments: xr.Dataset) -> str:
    if "delta_mean" in moments:
        subject, differ = "verdict", _verdicts_differ(moments)
    else:
        subject, differ = "estimate of K or r", _estimates_differ(moments)
    if not differ.any():
        return f"No ORF's {subject} depends on the chain, although its interval may."
    genes = observations["gene"].values[differ]
    return (
        f"The {subject} depends on the chain for {len(genes):,} of {len(differ):,} ORFs: "
        f"{some_of(genes, _ORFS_NAMED)}."
    )


def _verdicts_differ(moments: xr.Dataset) -> np.ndarray:
    """Return which ORFs are hits in some chains only, or in all but in opposite directions."""
    probability = moments["delta_mean"].values
    hit = probability > HIT_PROBABILITY
    differ = hit.any(axis=0) & ~hit.all(axis=0) & (np.ptp(probability, axis=0) > _PROBABILITY_GAP)
    for name in moments.keys() & {"gamma_mean", "omega_mean"}:
        effect = moments[name].values
        opposed = (effect.max(axis=0) > _ESTIMATE_GAP) & (effect.min(axis=0) < -_ESTIMATE_GAP)
        differ |= hit.all(axis=0) & opposed
    return differ.reshape(len(differ), -1).any(axis=1)  # in any condition


def _estimates_differ(moments: xr.Dataset) -> np.ndarray:
    differ = np.zeros(moments.sizes["orf"], bool)
    for name in ("K_o", "r_o"):
        gap = np.ptp(moments[f"{name}_mean"].values, axis=0)
        spread = np.sqrt(moments[f"{name}_variance"].values.mean(axis=0))
        differ |= gap > np.maximum(_ESTIMATE_GAP, spread)
    return differ
