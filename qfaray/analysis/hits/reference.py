"""What effects are measured against: the typical strain, or a reference strain that users name."""

import re

import numpy as np
import pandas as pd
import xarray as xr

from qfaray.analysis.contents import QUERY_TERMS
from qfaray.analysis.genes.names import find_genes
from qfaray.analysis.hits.calls import NO_HIT, TYPICAL
from qfaray.analysis.hits.criteria import Criteria
from qfaray.errors import InputError
from qfaray.models.mhm.scale import SAME_EFFECT
from qfaray.vocabulary import some_of

_WILD_TYPE = re.compile(
    r"(wt|wild[ _-]?type|parent(al)?|by474[123]|w303|s288c)[ _.-]?\d*", re.IGNORECASE
)


def reference_position(observations: xr.Dataset, criteria: Criteria) -> int | None:
    """Return the reference strain's position among the ORFs, or None if none is named."""
    if criteria.reference is None:
        return None
    orfs = observations["orf"].values
    genes = criteria.genes.names(orfs, observations["gene"].values)
    try:
        first, *others = find_genes(orfs, genes, criteria.reference, criteria.genes)
    except InputError as error:
        raise InputError(f"--reference: {error}") from None
    if others:
        names = some_of(orfs[[first, *others]].tolist())
        raise InputError(f"--reference {criteria.reference} names several strains: {names}")
    return int(first)


def against_reference(posterior: xr.Dataset, reference: int) -> xr.Dataset:
    """Return a JHM's or IHM's draws, with the strain at this position in the typical one's place.

    The reference's interaction moves into the screen's shift, and is taken off every strain's. A
    strain interacts in a draw if either it or the reference does. If both do, their effects must
    also differ by more than chance, or a second copy of the reference would be a certain hit.
    """
    delta = posterior["delta"] != 0
    both = delta & delta.isel(orf=reference, drop=True)
    changed: dict[str, xr.DataArray] = {}
    differs = delta != delta.isel(orf=reference, drop=True)
    for shift, effect in QUERY_TERMS.values():
        if effect in posterior:
            own = posterior[effect].where(delta, 0)
            base = own.isel(orf=reference, drop=True)
            changed |= {shift: posterior[shift] + base, effect: own - base}
            mean, square = (_mean_where(changed[effect] ** power, both) for power in (1, 2))
            chance = np.sqrt((square - mean**2).clip(min=0))
            differs |= both & (abs(changed[effect]) > SAME_EFFECT * chance)
    return posterior.assign(changed | {"delta": differs.astype(np.int8)})


def wild_type_warning(table: pd.DataFrame) -> str | None:
    """Return a warning if a strain that is named like a wild type is a hit, or else None."""
    hits = table[table["type"] != NO_HIT]
    named = [any(map(_WILD_TYPE.fullmatch, names)) for names in hits[["orf", "gene"]].to_numpy()]
    if not len(hits := hits.loc[np.array(named, bool)]):
        return None
    gene, against = hits["gene"].iloc[0], table.attrs.get("against", TYPICAL)
    places = hits.loc[hits["gene"] == gene].filter(["condition", "series"])
    where = "".join(f" in {some_of(names.tolist())}" for _, names in places.items())
    return (
        f"{gene} is named like a wild type, but is itself a hit{where}. Effects are measured "
        f"against {against}. To measure them against {gene}, give --reference {gene}."
    )


def _mean_where(values: xr.DataArray, chosen: xr.DataArray) -> xr.DataArray:
    draws = ("chain", "draw")
    return values.astype(float).where(chosen, 0).sum(draws) / chosen.sum(draws).clip(min=1)
