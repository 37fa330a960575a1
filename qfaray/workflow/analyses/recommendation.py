"""Which model and terms suit a pair of screens, and why."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from qfaray.models.paper.terms import Terms
from qfaray.screens.observations import has_stand_ins
from qfaray.screens.options import flag
from qfaray.screens.vitality import culture_sizes, vitality_of
from qfaray.workflow.fits.stages import TWO_STAGE, usable_terms
from qfaray.workflow.options import TermOptions

_ORFS_A_PLATE = 4  # with fewer, a plate's effect cannot be told from its strains'
_CULTURES_AN_ORF = 3  # with two that differ, either may be the one that failed
# Spotted cultures grow about a hundredfold, and pinned colonies three to seven times. Such curves
# lack the exponential phase from which the JHM takes r.
_LEAST_FOLD = 8.0
_TITLES = {"jhm": "the JHM", "ihm": "the IHM", TWO_STAGE: "the two-stage analysis"}


@dataclass(frozen=True)
class Choice:
    model: str
    terms: Terms
    reasons: tuple[str, ...]  # a line for the model and one for each term


def recommend(
    observations: xr.Dataset, model: str | None, given: TermOptions, *, learn_p: bool
) -> Choice:
    """Return one of the paper's models and its terms: as the user chose, or as suits the data."""
    curves = "time" in observations
    held = "growth curves" if curves else "one size for each colony"
    why = "as asked" if model else f"since the screens hold {held}"
    model = model or ("jhm" if curves else "ihm")
    reasons, chosen = [f"{_TITLES[model]}, {why}"], {}
    cultures = pd.DataFrame(
        {name: observations[f"culture_{name}"].values for name in ("orf", "condition", "plate")}
        | {"named": observations["plate"].values != ""}
    )
    spots = _stand_ins if has_stand_ins(observations) else _replicates
    for name, rule in (("plate_effects", _plates), ("failed_spots", spots)):
        asked = getattr(given, name)
        chosen[name], why = rule(cultures) if asked is None else (bool(asked), "as asked")
        reasons.append(f"{'with' if chosen[name] else 'without'} {flag(name)}, {why}")
    terms = usable_terms(Terms(**chosen, learn_p=learn_p), observations)
    return Choice(model, terms, tuple(reasons))


def need_for_mhm(pairs: Mapping[str, xr.Dataset]) -> str | None:
    """Return why the paper's models cannot serve, or None if they can.

    `pairs` has the observations of each query so far with the control. Only the last is new.
    """
    name, pair = [*pairs.items()][-1]
    if (vitality := vitality_of(pair)).mostly_dead[1]:
        return f"since {name} is mostly dead ({vitality.dead_share[1]:.0%} of its cultures)"
    doses = {tuple(each.attrs["inputs"]["query"].get("doses", ())) for each in pairs.values()}
    if len(doses - {()}) > 1:
        return "since the queries have doses"
    if "time" in pair and (fold := _fold_growth(pair)) < _LEAST_FOLD:
        return f"since the control's cultures reach only {fold:.1f} times their first size"
    return None


def _fold_growth(pair: xr.Dataset) -> float:
    """Return the control's median highest density over its median first one."""
    control, counts = pair["culture_condition"].values == 0, pair["time_points"].values
    first = np.median(pair["density"].values[counts.cumsum() - counts][control])
    return float(np.median(culture_sizes(pair)[control]) / first) if first > 0 else np.inf


def _plates(cultures: pd.DataFrame) -> tuple[bool, str]:
    if not cultures.groupby("condition")["named"].any().all():
        whose = "one screen's" if cultures["named"].any() else "the"
        return False, f"since {whose} plates have no names"
    if cultures.groupby("plate")["orf"].nunique().median() < _ORFS_A_PLATE:
        return False, f"since most plates hold fewer than {_ORFS_A_PLATE} ORFs"
    return True, "since the plates are named and hold several ORFs each"


def _stand_ins(_: pd.DataFrame) -> tuple[bool, str]:
    return False, "since a fitness report does not hold the single cultures"


def _replicates(cultures: pd.DataFrame) -> tuple[bool, str]:
    counts = cultures.groupby(["condition", "orf"]).size()
    if counts.groupby("condition").quantile(0.5, interpolation="lower").min() < _CULTURES_AN_ORF:
        return False, f"since many ORFs have fewer than {_CULTURES_AN_ORF} cultures in a screen"
    return True, f"since most ORFs have {_CULTURES_AN_ORF} or more cultures in each screen"
