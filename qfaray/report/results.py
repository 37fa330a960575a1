"""What plots and pages read from a run, each thing once."""

import difflib
from collections.abc import Sequence
from functools import cached_property
from typing import TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from qfaray.analysis.fitness import check_condition, fitness_table
from qfaray.analysis.gene_sets import GeneSet, load_gene_sets
from qfaray.analysis.hits import hits
from qfaray.analysis.provenance import quietly
from qfaray.errors import InputError
from qfaray.report.fits import ScreenFit
from qfaray.store.manifest import stage_files
from qfaray.store.reader import NoDrawsError, StoredRun
from qfaray.vocabulary import CONDITIONS, Location

Annotation: TypeAlias = Location | Sequence[Location] | None


class Results:
    """Tables are kept from their first use, so later draws need a new instance."""

    def __init__(self, run: StoredRun, stage: str | None = None) -> None:
        self.run, self._stage = run, stage
        self.measure: str = run.settings.get("measure") or "fitness"

    @cached_property
    def stage(self) -> StoredRun:
        """Of a two-stage run, the given stage or else the latest. Any other run is its own."""
        if self.run.model != "two-stage":
            return self.run
        name = self._stage or next(reversed(self.run.stages), CONDITIONS[0])
        return StoredRun(stage_files(self.run._files, name))

    @cached_property
    def observations(self) -> xr.Dataset:
        """The stage's. All stages have the same ORFs."""
        return self.stage.observations()

    @cached_property
    def hits(self) -> pd.DataFrame:
        return hits(self.run)

    @cached_property
    def orf_fitness(self) -> pd.DataFrame:
        with quietly():
            return fitness_table(self.run, level="orf")

    def fits(self, condition: str | None = None) -> list[ScreenFit]:
        """The growth curves of one screen, or of all that have draws."""
        if self.run.model == "ihm":
            raise InputError(f"{self.run.path} is an IHM run, which has no growth curves")
        check_condition(self.run, condition)
        if chosen := [fit for fit in self._fits if condition in (None, fit.condition)]:
            return chosen
        raise NoDrawsError(f"{self.run.path} has no draws of the {condition or 'first'} screen yet")

    def find(self, gene: str) -> int:
        """The position of the ORF with this name, or else of the first with this gene name."""
        orfs, genes = (self.observations[name].values for name in ("orf", "gene"))
        return int(find_genes(orfs, genes, gene)[0])

    @cached_property
    def _fits(self) -> list[ScreenFit]:
        if self.run.model == "two-stage":
            return [
                ScreenFit(stage, stage.observations(), 0, name)
                for name, stage in self.run.stages.items()
                if name in CONDITIONS and stage.status()["draws"]
            ]
        conditions = enumerate(self.observations["condition"].values)
        return [ScreenFit(self.run, self.observations, *condition) for condition in conditions]


def gene_sets_for(
    screened: pd.DataFrame | xr.Dataset, annotation: Annotation, ontology: Location | None
) -> list[GeneSet] | None:
    """The sets that `annotation`, if there is any, makes of these `orf`s and `gene`s."""
    if not annotation:
        if ontology is not None:
            raise InputError("an ontology relates the terms of an annotation: give that too")
        return None
    return load_gene_sets(annotation, universe(screened), ontology=ontology)


def universe(screened: pd.DataFrame | xr.Dataset) -> dict[str, str]:
    return dict(zip(screened["orf"].values, screened["gene"].values, strict=True))


def find_genes(orfs: np.ndarray, genes: np.ndarray, name: str) -> np.ndarray:
    """The positions of the ORFs that `name` means, whatever its case."""
    if len(exact := np.flatnonzero(orfs == name)):
        return exact
    wanted = str(name).strip().upper()
    for names in (orfs, genes):
        if len(found := np.flatnonzero([known.upper() == wanted for known in names])):
            return found
    close = difflib.get_close_matches(wanted, [*genes, *orfs], n=1)
    hint = f" Did you mean {close[0]}?" if close else ""
    raise InputError(f"no screened ORF or gene is called {name!r}.{hint}")
