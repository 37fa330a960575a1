"""Likely causes, in the data, of chains that settle on different answers."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from qfaray.analysis.quality.misfit import dead_screens
from qfaray.screens.vitality import culture_sizes, vitality_of
from qfaray.store.documents import Document
from qfaray.vocabulary import LOG_R_MAX, some_of

_MOST = 0.5  # of the ORFs
_IDENTICAL = 0.01  # a coefficient of variation that pinning or pipetting does not achieve
_NEAR_CAP, _MANY_AT_CAP = 0.05, 0.01  # a distance on the log scale; a share of the cultures
_TWO_READINGS = 0.5  # a gap between chains, in log K and in log r, that shows two explanations


class Cause(NamedTuple):
    finding: str
    remedy: str


def likely_causes(observations: xr.Dataset, moments: xr.Dataset, settings: Document) -> list[Cause]:
    """Return each cause that the data show, with its remedy. `moments` has each chain's means."""
    cultures = _cultures(observations)
    alive = cultures[~vitality_of(observations).dead]
    causes = [*_dead(observations), *_identical(alive), *_single(cultures)]
    if "log_K_mean" in moments and "log_r_mean" in moments:
        log_K, log_r = moments["log_K_mean"].values, moments["log_r_mean"].values
        causes += _capped(log_K, log_r, settings["priors"].get("r_max", math.exp(LOG_R_MAX)))
        causes += _two_readings(cultures, log_K, log_r, settings.get("terms", {}))
    return causes


def _cultures(observations: xr.Dataset) -> pd.DataFrame:
    size = culture_sizes(observations)
    orf = observations["culture_orf"].values
    screen = observations["condition"].values[observations["culture_condition"].values]
    genes = observations["gene"].values[orf]
    return pd.DataFrame({"screen": screen, "orf": orf, "gene": genes, "size": size})


def _dead(observations: xr.Dataset) -> Iterator[Cause]:
    for clause in dead_screens(observations).values():
        yield Cause(
            f"{clause}. The model takes the typical strain as its reference, and cannot tell "
            "whether that is a dead one or one that grew.",
            "use the model that allows for dead cultures: `qfaray fit mhm`, or `qfaray analyse` "
            "with --model mhm.",
        )


def _identical(alive: pd.DataFrame) -> Iterator[Cause]:
    groups = alive.groupby(["screen", "orf"])["size"]
    variation = (groups.std() / groups.mean()).dropna().groupby("screen").median()
    if (same := variation[variation < _IDENTICAL]).size:
        yield Cause(
            f"replicates in the {' and the '.join(same.index)} are all but identical: their sizes "
            f"differ by about {same.max():.1%}. Nothing then limits how alike they may be.",
            "check that the replicates are separate cultures, and not copies or repeated readings "
            "of one. If they are readings of one, keep one of them.",
        )


def _single(cultures: pd.DataFrame) -> Iterator[Cause]:
    share = (cultures.groupby(["screen", "orf"]).size() == 1).groupby("screen").mean()
    if (lone := share[share > _MOST]).size:
        yield Cause(
            f"most ORFs have one culture in the {' and the '.join(lone.index)}, so differences "
            "between strains cannot be told from differences between replicates.",
            "add a repeat of the screen, or state how well replicates agree in --priors.",
        )


def _capped(log_K: np.ndarray, log_r: np.ndarray, r_max: float) -> Iterator[Cause]:
    caps = (
        (log_K, 1.0, "density, 1", "give a larger --density-scale."),
        (
            log_r,
            r_max,
            f"growth rate, {r_max:.3g} a day",
            "check --time-unit. If the cultures do grow that fast, raise r_max in --priors.",
        ),
    )
    for means, cap, words, remedy in caps:
        near = means.max(axis=0) > math.log(cap) - _NEAR_CAP
        if near.mean() > _MANY_AT_CAP:
            yield Cause(
                f"{near.sum():,} of the cultures reach the model's highest {words}.", remedy
            )


def _two_readings(
    cultures: pd.DataFrame, log_K: np.ndarray, log_r: np.ndarray, terms: Document
) -> Iterator[Cause]:
    """Cultures that one chain explains by a small K, and another by a small r."""
    every = np.arange(log_K.shape[1])
    slower = log_r[log_K.argmin(axis=0), every] - log_r[log_K.argmax(axis=0), every]
    torn = (np.ptp(log_K, axis=0) > _TWO_READINGS) & (slower > _TWO_READINGS)
    if torn.any():
        add = "" if terms.get("failed_spots") else "if they are failed spots, add --failed-spots. "
        yield Cause(
            f"{torn.sum():,} of the cultures grew late or not at all, and a flat curve has two "
            "explanations. Some chains give them a small final size K, and others a low growth "
            f"rate r. They are cultures of {some_of(cultures['gene'][torn].unique(), 8)}.",
            f"{add}{'Later' if add else 'later'} photographs would tell slow cultures from small.",
        )
