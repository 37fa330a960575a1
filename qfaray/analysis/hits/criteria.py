"""The user's choices of what counts as a hit, and of what genes are called."""

import math
import numbers
from collections.abc import Sequence

import numpy as np
import pandas as pd

from qfaray.analysis.genes.names import GeneFiles, GeneNames, split_names
from qfaray.analysis.hits.calls import HIT_PROBABILITY, TYPICAL, check_fdr
from qfaray.errors import InputError
from qfaray.vocabulary import LINKED_KB, Contrasts


class Criteria:
    """The options are checked, and their files read, once. `Run.hits` describes them."""

    def __init__(
        self,
        fdr: float | None = None,
        min_effect: float | None = None,
        gene_names: GeneFiles = None,
        linked_to: str | Sequence[str] | None = (),
        linked_kb: float = LINKED_KB,
        reference: str | None = None,
        contrast: Contrasts = (),
    ) -> None:
        if fdr is not None:
            check_fdr(fdr)
        if min_effect is not None and not _is_between(min_effect, 1, math.inf):
            raise InputError(
                f"min_effect is a fold change and must be at least 1, not {min_effect!r}. "
                "1.5 asks for more than 1.5 times what is expected, or less than 1 / 1.5 of it"
            )
        if not _is_between(linked_kb, 0, math.inf):
            raise InputError(f"linked_kb must be a distance in kilobases, not {linked_kb!r}")
        self.fdr, self.min_effect, self.linked_kb = fdr, min_effect, linked_kb
        self.reference = None if reference is None else str(reference)
        self.contrasts = [contrast] if isinstance(contrast, str) else list(contrast or ())
        self.genes = GeneNames(gene_names)
        self.loci = {
            name: self.genes.locus(name) for name in split_names(linked_to or (), self.genes.known)
        }

    @property
    def evidence(self) -> str:
        """The column by which ORFs are ranked and called."""
        return "probability" if self.min_effect is None else "probability_effect"

    @property
    def against(self) -> str:
        """The strain that effects are measured against, in words."""
        return TYPICAL if self.reference is None else f"the reference strain {self.reference}"

    def linked(self, table: pd.DataFrame) -> np.ndarray:
        """For each ORF, the gene of `linked_to` that it lies near, or else ""."""
        names = np.full(len(table), "", object)
        for name, (chromosome, position) in self.loci.items():
            near = (table["position"] - position).abs() <= 1000 * self.linked_kb
            names[(near & (table["chromosome"] == chromosome)).to_numpy()] = name
        return names

    def in_words(self) -> str:
        """The rule for a hit, as sentences."""
        event = "interaction"
        if self.min_effect is not None:
            event = f"a change of more than {self.min_effect:g}-fold"
        rule = f"A hit has a posterior probability above {HIT_PROBABILITY} of {event}."
        if self.fdr is not None:
            rule = (
                f"The hits are the longest list, by the posterior probability of {event}, with an "
                f"expected false discovery rate of at most {100 * self.fdr:g}%."
            )
        if self.loci:
            genes = " or ".join(self.loci)
            rule += f" ORFs within {self.linked_kb:g} kb of {genes} are set aside as linked."
        return f"{rule} Effects are measured against {self.against}."


def _is_between(value: object, low: float, high: float) -> bool:
    return isinstance(value, numbers.Real) and low <= float(value) < high
