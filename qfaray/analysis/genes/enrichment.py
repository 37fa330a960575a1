"""The hypergeometric test for gene sets that hold more hits than chance would give."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
import pandas as pd

from qfaray.analysis.genes.sets import GeneSet
from qfaray.analysis.hits.calls import q_values


def enrichment(
    gene_sets: Sequence[GeneSet], chosen: Collection[str], universe: Mapping[str, str]
) -> pd.DataFrame:
    """Test every set for the `chosen` ORFs. `universe` maps each screened ORF to its gene.

    The sets hold screened ORFs only, as `load_gene_sets` gives them. Those without a hit count
    among the tests too, since leaving them out would make the q-values too small.
    """
    from scipy.stats import hypergeom  # slow to import, and most reports do without

    chosen = frozenset(chosen)
    found = [gene_set.orfs & chosen for gene_set in gene_sets]
    hits = np.array([len(orfs) for orfs in found])
    sizes = np.array([len(gene_set.orfs) for gene_set in gene_sets])
    # Thousands of sets share far fewer pairs of counts, and each tail sum is slow.
    counts, places = np.unique([hits, sizes], axis=1, return_inverse=True)
    tails = hypergeom.sf(counts[0] - 1, len(universe), counts[1], len(chosen))
    p_value = tails.clip(0, 1)[places.ravel()]
    expected = sizes * len(chosen) / len(universe)
    table = pd.DataFrame(
        {
            "term": [gene_set.term for gene_set in gene_sets],
            "name": [gene_set.name for gene_set in gene_sets],
            "q_value": q_values(p_value),
            "hits": hits,
            "size": sizes,
            "expected": expected,
            "fold": hits / expected if chosen else np.nan,
            "p_value": p_value,
            "aspect": [gene_set.aspect for gene_set in gene_sets],
            "genes": [" ".join(sorted(universe[orf] for orf in orfs)) for orfs in found],
        }
    )
    table.attrs.update(hits=len(chosen), orfs=len(universe))
    return table.sort_values(["p_value", "term", "name"], ignore_index=True)
