"""The terms of an OBO ontology and their ancestors.

Only eight tags are needed, and the file may be compressed, remote or saved in any encoding, like
every input. goatools' reader takes only a plain local file, and would bring its own dependencies to
every installation. The tests check the ancestors against goatools.
"""

import re
from collections import defaultdict
from dataclasses import dataclass, field

from qfaray.errors import InputError
from qfaray.screens.files.decoding import read_text
from qfaray.vocabulary import Location

ASPECTS = {"biological_process": "P", "molecular_function": "F", "cellular_component": "C"}


@dataclass
class Term:
    name: str
    aspect: str
    obsolete: bool
    parents: list[str]
    replacements: list[str]


@dataclass
class Ontology:
    """`primary` maps each alternative identifier to the term that it was merged into."""

    terms: dict[str, Term] = field(default_factory=dict)
    primary: dict[str, str] = field(default_factory=dict)

    def is_obsolete(self, identifier: str) -> bool:
        term = self.terms.get(self.primary.get(identifier, identifier))
        return term is not None and term.obsolete

    def lineage(self, identifier: str) -> set[str]:
        """A term and all that it is, or is part of. An obsolete term stands for its replacements.

        Terms that are not here are left out.
        """
        seen: set[str] = set()
        waiting = [identifier]
        while waiting:
            current = waiting.pop()
            current = self.primary.get(current, current)
            if current not in seen and (term := self.terms.get(current)):
                seen.add(current)
                waiting += term.replacements if term.obsolete else term.parents
        return {name for name in seen if not self.terms[name].obsolete}


def read_ontology(path: Location) -> Ontology:
    """Only is_a and part_of are followed: a regulator of a process is not part of it.

    Nor is `consider` followed: unlike `replaced_by`, it asks a curator to choose.
    """
    ontology = Ontology()
    pieces = re.split(r"^[ \t]*\[(\w+)\][ \t]*$", read_text(path), flags=re.MULTILINE)
    for kind, stanza in zip(pieces[1::2], pieces[2::2], strict=True):
        tags = _tags(stanza)
        if kind != "Term" or not tags["id"]:
            continue
        identifier = tags["id"][0][0]
        part_of = [words[1:] for words in tags["relationship"] if words[0] == "part_of"]
        ontology.terms[identifier] = Term(
            name=" ".join(tags["name"][0]) if tags["name"] else identifier,
            aspect=ASPECTS.get(tags["namespace"][0][0], "") if tags["namespace"] else "",
            obsolete=any(words[0] == "true" for words in tags["is_obsolete"]),
            replacements=[words[0] for words in tags["replaced_by"]],
            parents=[words[0] for words in tags["is_a"] + part_of if words],
        )
        ontology.primary |= {words[0]: identifier for words in tags["alt_id"]}
    if not ontology.terms:
        raise InputError(f"{path}: has no [Term] with an id, so it is not an OBO ontology")
    return ontology


def _tags(stanza: str) -> dict[str, list[list[str]]]:
    """The words of each value, without its comment."""
    tags = defaultdict(list)
    for line in stanza.split("\n"):
        tag, _, value = line.partition(":")
        if words := value.partition(" !")[0].split():
            tags[tag.strip()].append(words)
    return tags
