"""Annotation files to sets of screened ORFs, for tests of enrichment and for plots."""

import logging
import os
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from qfaray.analysis.genes.annotation import GO_TERM, Annotation, read_annotation
from qfaray.analysis.genes.ontology import Ontology, read_ontology
from qfaray.errors import InputError
from qfaray.screens.tables.headers import listed
from qfaray.vocabulary import Location

_log = logging.getLogger(__name__)

_YEAST_ORF = re.compile(r"Y[A-P][LR]\d{3}[WC](-[A-Z])?|Q\d{4}")


class GeneSet(NamedTuple):
    """`aspect` is GO's P, F or C, or "" where the files do not say."""

    term: str
    name: str
    aspect: str
    orfs: frozenset[str]


def load_gene_sets(
    annotation: Location | Sequence[Location],
    universe: Mapping[str, str],
    *,
    ontology: Location | None = None,
) -> list[GeneSet]:
    """The sets that hold any screened ORF. `universe` maps each screened ORF to its gene.

    Several files are merged, term by term. With an `ontology`, a gene also belongs to the
    ancestors of its terms, and an obsolete term gives way to those that replace it.
    """
    paths = [annotation] if isinstance(annotation, str | os.PathLike) else list(annotation)
    if not paths:
        raise InputError("no annotation file was given")
    terms = None if ontology is None else read_ontology(ontology)
    matcher = _Matcher(universe)
    sets = _merged(found for path in paths for found in _read(path, matcher))
    if terms is not None:
        sets = _propagated(sets, terms)
    elif any(not found.name and found.aspect for found in sets):
        _log.warning("Without --ontology, a GAF's terms have no names and no ancestors.")
    return [found._replace(name=found.name or found.term) for found in sets]


def find_gene_set(gene_sets: Sequence[GeneSet], term: str) -> GeneSet:
    """The set with this identifier or name, whatever its case."""
    wanted = term.strip().casefold()
    for found in gene_sets:
        if wanted in (found.term.casefold(), found.name.casefold()):
            return found
    similar = [found.name for found in gene_sets if wanted in found.name.casefold()]
    hint = f" Similar terms are {listed(similar, 8)}." if similar else ""
    raise InputError(f"no screened ORF is annotated with {term!r}.{hint}")


class _Matcher:
    """Finds screened ORFs by their own names or their genes', whatever the case."""

    def __init__(self, universe: Mapping[str, str]) -> None:
        self.orfs = {orf.upper(): orf for orf in universe}
        self._genes = defaultdict(list)
        for orf, gene in universe.items():
            self._genes[gene.upper()].append(orf)

    def members(self, annotation: Annotation) -> list[str]:
        names = [name.strip().upper() for name in annotation.names]
        if annotation.symbol is None:
            return [orf for name in names if name for orf in self._named(name)]
        # One gene's alias may be another's name, so a systematic name settles the matter.
        if systematic := [name for name in names if _YEAST_ORF.fullmatch(name)]:
            found = [self.orfs[name] for name in systematic if name in self.orfs]
            symbol = annotation.symbol.upper()
            return found or ([self.orfs[symbol]] if symbol in self.orfs else [])
        found = [self.orfs[name] for name in names if name in self.orfs]
        return found or (self._named(annotation.symbol.upper()) if annotation.symbol else [])

    def _named(self, name: str) -> list[str]:
        return [self.orfs[name]] if name in self.orfs else self._genes.get(name, [])


def _read(path: Location, matcher: _Matcher) -> list[GeneSet]:
    sets = _merged(
        GeneSet(entry.term, entry.name, entry.aspect, frozenset(matcher.members(entry)))
        for entry in read_annotation(path)
    )
    if not sets:
        raise InputError(
            f"{path}: annotates none of the screened ORFs, "
            f"which have names such as {listed(list(matcher.orfs.values())[:3])}"
        )
    annotated = len(frozenset().union(*(found.orfs for found in sets)))
    _log.info("%s: %d sets hold %d of %d ORFs.", path, len(sets), annotated, len(matcher.orfs))
    return sets


def _merged(sets: Iterable[GeneSet]) -> list[GeneSet]:
    parts = defaultdict(list)
    for found in sets:
        if found.orfs:
            parts[found.term].append(found)
    return [
        GeneSet(
            term,
            next((part.name for part in same if part.name), ""),
            next((part.aspect for part in same if part.aspect), ""),
            frozenset().union(*(part.orfs for part in same)),
        )
        for term, same in parts.items()
    ]


def _propagated(sets: list[GeneSet], ontology: Ontology) -> list[GeneSet]:
    terms = ontology.terms
    outside = [s for s in sets if s.term not in terms and s.term not in ontology.primary]
    if unknown := sum(bool(GO_TERM.fullmatch(found.term)) for found in outside):
        _log.warning("%d GO terms are not in the ontology, so they have no ancestors.", unknown)
    lineages = {found.term: ontology.lineage(found.term) for found in sets}
    _report_obsolete(sets, lineages, ontology)
    inherited = [
        GeneSet(term, terms[term].name, terms[term].aspect or found.aspect, found.orfs)
        for found in sets
        for term in sorted(lineages[found.term])
    ]
    return _merged(inherited + outside)


def _report_obsolete(
    sets: list[GeneSet], lineages: Mapping[str, set[str]], ontology: Ontology
) -> None:
    obsolete = [found for found in sets if ontology.is_obsolete(found.term)]
    if replaced := sum(bool(lineages[found.term]) for found in obsolete):
        _log.info("The genes of %d obsolete terms count for the terms that replace them.", replaced)
    if lost := [found for found in obsolete if not lineages[found.term]]:
        _log.warning(
            "%d terms of the annotation are obsolete and have no replacement in the ontology, so "
            "%d ORFs lose a term: %s. An annotation as recent as the ontology avoids this.",
            len(lost),
            len(frozenset().union(*(found.orfs for found in lost))),
            listed([found.term for found in lost], 5),
        )
