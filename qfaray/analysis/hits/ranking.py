"""The ranked table of interactions of a run that compares two screens."""

import logging
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from qfaray.analysis.contents import QUERY_TERMS, contents
from qfaray.analysis.genes.names import GeneNames, find_genes, split_names
from qfaray.analysis.hits.calls import (
    EFFECT,
    HIT_PROBABILITY,
    NO_HIT,
    call_types,
    is_linked,
    sum_by_group,
)
from qfaray.analysis.hits.criteria import Criteria
from qfaray.analysis.hits.one_culture import rests_on_one_culture
from qfaray.analysis.hits.reference import against_reference, reference_position
from qfaray.analysis.hits.strengths import Strengths
from qfaray.analysis.provenance import refit_advice, warn, with_provenance
from qfaray.diagnostics.indicator import chains_disagree, probability_mcse
from qfaray.errors import InputError

if TYPE_CHECKING:
    from qfaray.store.reader import StoredRun

_log = logging.getLogger(__name__)


def hits(run: "StoredRun", criteria: Criteria | None = None) -> pd.DataFrame:
    """Every ORF, ranked by its probability and then by its strength, and called by `criteria`.

    New columns go at the end, since scripts may count on the positions of the others.
    """
    has, criteria = contents(run), criteria or Criteria()
    if not has.interactions:
        raise InputError(
            "an SHM run describes one screen and so has no interactions: "
            "export its fitnesses with `qfaray fitness`, or fit the JHM to a pair of screens"
        )
    if criteria.contrasts:
        raise InputError(
            f"{run.path} compares two screens. A --contrast needs the MHM: see `qfaray fit mhm`"
        )
    posterior, observations, moments = run.posterior(), run.observations(), run.moments()
    if (reference := reference_position(observations, criteria)) is not None:
        posterior = against_reference(posterior, reference)
        shifts = [shift for shift, _ in QUERY_TERMS.values() if shift in posterior]
        moments = moments.assign({f"{name}_mean": posterior[name].mean("draw") for name in shifts})
    strengths = Strengths(posterior, observations)
    table = _estimates(strengths, observations, joint=has.joint)
    table["gene"] = criteria.genes.names(observations["orf"].values, observations["gene"].values)
    if criteria.min_effect is not None:
        table[criteria.evidence] = strengths.probability_beyond(criteria.min_effect)
    table = ranked(table, criteria)
    is_hit, place = table["type"] != NO_HIT, list(table).index("query_cultures") + 1
    directions = [strengths.direction(orf) if hit else NO_HIT for orf, hit in is_hit.items()]
    table.insert(place, "direction", directions)
    alone = rests_on_one_culture(moments, observations)[table.index]
    table.insert(place + 1, "one_culture", is_hit & alone)
    overall = "strength_area" if has.joint else "strength"
    for column in EFFECT:
        table[column] = table[column.replace("effect", overall)]
    table = table.reset_index(drop=True)
    table.attrs["against"] = criteria.against
    if advice := refit_advice(run):
        warn(advice)
    chains, draws = posterior.sizes["chain"], posterior.sizes["draw"]
    return with_provenance(table, run, chains=chains, draws=draws)


def by_effect(table: pd.DataFrame) -> pd.DataFrame:
    """The hits, the other ORFs and then the linked ones, each from the largest fold change down."""
    size = np.abs(np.log(table["effect"]))
    order = np.lexsort([-size, table["type"] == NO_HIT, is_linked(table)])
    return table.iloc[order].reset_index(drop=True)


def rows_of(
    table: pd.DataFrame, names: str | Sequence[str], known: GeneNames | None = None
) -> pd.DataFrame:
    """The rows of these genes or ORFs, in the table's order. A list may hold unscreened ones."""
    orfs, genes = (table[name].to_numpy(object) for name in ("orf", "gene"))
    rows: list[int] = []
    unknown = []
    for name in split_names(names, [*orfs, *genes]):
        try:
            rows.extend(find_genes(orfs, genes, name, known))
        except InputError as error:
            unknown.append(str(error))
    if not rows:
        raise InputError(unknown[0] if unknown else "the list of genes is empty")
    for message in unknown:
        _log.warning("%s", message)
    return table.iloc[sorted(set(rows))].reset_index(drop=True)


def _estimates(strengths: Strengths, observations: xr.Dataset, *, joint: bool) -> pd.DataFrame:
    delta = strengths.delta
    columns = {
        "orf": observations["orf"].values,
        "gene": observations["gene"].values,
        "probability": delta.mean(axis=(0, 1)),
        **strengths.ratio("strength", "omega" if joint else "gamma"),
    }
    columns["probability_mcse"] = probability_mcse(delta)
    columns["chains_disagree"] = chains_disagree(delta, columns["probability_mcse"])
    if joint:
        columns |= strengths.ratio("strength_K", "gamma") | strengths.ratio("strength_r", "omega")
    columns |= strengths.fitnesses()
    columns["control_cultures"], columns["query_cultures"] = sum_by_group(observations)
    return pd.DataFrame(columns | (strengths.areas() if joint else {}))


def ranked(table: pd.DataFrame, criteria: Criteria) -> pd.DataFrame:
    """Return the rows in order of evidence, with `type`, `expected_fdr` and the genes' places.

    Linked ORFs go last. They are never hits, and have no part in the false discovery rate.
    """
    table = table.join(criteria.genes.context(table["orf"]))
    if criteria.loci:
        table["linked_to"] = criteria.linked(table)
    linked = is_linked(table)
    strength = np.abs(np.log(table["strength"]))
    order = np.lexsort([-strength, -table["probability"], -table[criteria.evidence], linked])
    table = table.iloc[order].copy()
    evidence = table[criteria.evidence].mask(linked)
    expected_fdr = (1 - evidence).expanding().mean().mask(linked)
    is_hit = evidence > HIT_PROBABILITY if criteria.fdr is None else expected_fdr <= criteria.fdr
    table.insert(3, "type", call_types(is_hit, table["strength"] > 1))
    table.insert(7, "expected_fdr", expected_fdr)
    if "strength_K" in table:
        table.insert(10, "type_K", call_types(is_hit, table["strength_K"] > 1))
        table.insert(11, "type_fitness", call_types(is_hit, table["strength_fitness"] > 0))
    return table
