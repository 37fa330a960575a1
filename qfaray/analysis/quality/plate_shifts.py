"""How far each plate lies from its replicates, and how much of the noise is due to plates."""

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from qfaray.analysis.cultures import PLATE_KEYS, traits

FEWEST_STRAINS = 5
_OUTLYING = 3.5  # Iglewicz and Hoaglin's limit for the modified z-score
_LEAST_SHIFT = np.log(1.3)  # Plates that agree very closely would otherwise make any shift odd.
_SD_PER_MAD, _MEDIAN_ERROR = 1.4826, 1.2533  # for normal noise
_CLIP = 3.0  # robust standard deviations, to which outliers are pulled in
_CHANCE = 1e-4  # the p-value below which plates are taken to explain any variance


def plate_shifts(cultures: pd.DataFrame) -> pd.DataFrame:
    """By plate: `shift_TRAIT`, the median factor against its strains' medians, and `odd`.

    A plate has no shift unless most of its strains are on other plates of its screen too.
    """
    table = cultures.groupby(PLATE_KEYS).size().to_frame("cultures")
    odd = pd.Series(False, table.index)
    for trait in traits(cultures):
        found = _medians(_about_strains(cultures, trait).groupby(PLATE_KEYS)).reindex(table.index)
        table[f"shift_{trait}"] = np.exp(found["median"])
        for _, screen in found.groupby("condition"):
            odd[screen.index] |= outlying(screen["median"], screen["error"])
    return table.assign(odd=odd)


def master_shifts(cultures: pd.DataFrame, trait: str) -> pd.DataFrame:
    """By master plate: the `median` of its strains' log(query / control), and its `error`.

    The median of all strains is taken out first.
    """
    by_strain = cultures.groupby(["master_plate", "orf", "condition"])[f"log_{trait}"].median()
    both = by_strain.unstack().reindex(columns=["control", "query"])
    differences = (both["query"] - both["control"]).dropna()
    return _medians((differences - differences.median()).groupby("master_plate"))


def outlying(values: pd.Series, errors: pd.Series) -> pd.Series:
    """Which log ratios are far from the rest: in size, for their spread, and for their errors."""
    if values.isna().all():
        return values.notna()
    distance = (values - values.median()).abs()
    spread = np.maximum(_SD_PER_MAD * distance.median(), errors)
    return (distance > _LEAST_SHIFT) & (distance > _OUTLYING * spread)


def plate_shares(cultures: pd.DataFrame) -> dict[tuple[str, str], float]:
    """The share of the variance between replicates that plates explain, by screen and trait.

    It is left out where chance could give as much. Screens with a single repeat have no
    replicates, so there it is the share in the differences between them, under the screen "".
    """
    shares = {}
    for trait in traits(cultures):
        residuals = _about_strains(cultures, trait, "mean")
        for screen, own in residuals.groupby("condition"):
            shares[str(screen), trait] = _share(own, "plate")
        if 2 * len(residuals) < len(cultures) and cultures["condition"].nunique() > 1:
            logs = cultures.groupby(["master_plate", "orf", "condition"])[f"log_{trait}"].mean()
            differences = logs.unstack().diff(axis=1).iloc[:, 1].dropna()
            shares["", trait] = _share(differences, "master_plate")
    return {key: share for key, share in shares.items() if share}


def _about_strains(cultures: pd.DataFrame, trait: str, centre: str = "median") -> pd.Series:
    """Each strain's log value on each plate, less its `centre` over the screen's plates."""
    values = cultures.groupby([*PLATE_KEYS, "orf"])[f"log_{trait}"].median()
    strains = values.groupby(["condition", "orf"])
    replicated = strains.transform("size") > 1
    usable = replicated & (replicated.groupby(PLATE_KEYS).transform("mean") > 0.5)
    return (values - strains.transform(centre))[usable]


def _medians(groups: "pd.api.typing.SeriesGroupBy") -> pd.DataFrame:
    quartiles, count = (groups.quantile(share) for share in (0.25, 0.75)), groups.size()
    error = _MEDIAN_ERROR * _SD_PER_MAD * abs(next(quartiles) - next(quartiles)) / 2 / count**0.5
    return pd.DataFrame({"median": groups.median(), "error": error})[count >= FEWEST_STRAINS]


def _share(values: pd.Series, level: str) -> float:
    """The share of variance due to `level`, with outliers such as failed spots pulled in."""
    groups = values.index.get_level_values(level).nunique()
    if groups < 2 or len(values) < FEWEST_STRAINS * groups:
        return 0.0
    values = values - values.median()
    reach = _CLIP * _SD_PER_MAD * values.abs().median()
    values = values.clip(-reach, reach)
    within = ((values - values.groupby(level).transform("mean")) ** 2).sum() / (
        len(values) - groups
    )
    if not within > 0:
        return 0.0
    between = (values.var() * (len(values) - 1) - within * (len(values) - groups)) / (groups - 1)
    by_chance = fdtrc(groups - 1, len(values) - groups, between / within)
    return float(1 - within / values.var()) if by_chance < _CHANCE else 0.0
