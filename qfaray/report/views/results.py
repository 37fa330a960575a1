"""What plots and pages read from a run, each thing once."""

import copy
from collections.abc import Mapping, Sequence
from functools import cache, cached_property, partial
from typing import TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from qfaray.analysis.contents import contents
from qfaray.analysis.cultures import culture_table
from qfaray.analysis.fitness import check_condition, fitness_table
from qfaray.analysis.genes.names import find_genes
from qfaray.analysis.genes.sets import GeneSet, load_gene_sets
from qfaray.analysis.hits.criteria import Criteria
from qfaray.analysis.hits.ranking import hits
from qfaray.analysis.hits.reference import reference_position
from qfaray.analysis.provenance import quietly
from qfaray.analysis.quality.experiment import checks_made, hit_concerns, plate_concerns
from qfaray.analysis.quality.misfit import misfits
from qfaray.analysis.quality.plates import plates_table
from qfaray.analysis.summary import summary
from qfaray.errors import InputError
from qfaray.report.views.chains import parameter_draws
from qfaray.report.views.fits import ScreenFit
from qfaray.store.documents import Document
from qfaray.store.manifest import stage_files
from qfaray.store.reader import NoDrawsError, StoredRun
from qfaray.vocabulary import CONDITIONS, Location

Annotation: TypeAlias = Location | Sequence[Location] | None
_ALLOWED_BY_MHM = ("shifted master plates", "a mostly dead screen")  # and so not looked for


class Results:
    """Tables are kept from their first use, so later draws need a new instance.

    `screen_names` has, by condition, the names that the run recorded or that `names` gives.
    """

    def __init__(
        self,
        run: StoredRun,
        stage: str | None = None,
        criteria: Criteria | None = None,
        names: Mapping[str, str] | None = None,
    ) -> None:
        self.run, self._stage, self.criteria = _remembering(run), stage, criteria or Criteria()
        self.has = contents(run)
        self.measure: str = run.settings.get("measure") or "fitness"
        named = [
            *((screen, own["name"]) for screen, own in self.inputs.items()),
            *(names or {}).items(),
        ]
        self.screen_names = {
            screen: name for screen, name in sorted(dict(named).items()) if name.lower() != screen
        }

    @property
    def whole(self) -> "Results":
        """The results of the whole run, of which these may be one comparison."""
        return self

    @property
    def inputs(self) -> Document:
        """The record of reading each screen. Runs of release 1.0.0 have none."""
        return self.run.settings.get("inputs") or {}

    def is_complete(self, status: Mapping[str, object]) -> bool:
        """Whether, at this status, the run's last stage has draws."""
        return bool(status["draws"]) and not (self.has.staged and status["stage"] in CONDITIONS)

    @cached_property
    def stage(self) -> StoredRun:
        """Of a two-stage run, the given stage or else the latest. Any other run is its own."""
        if not self.has.staged:
            return self.run
        name = self._stage or next(reversed(self.run.stages), CONDITIONS[0])
        return StoredRun(stage_files(self.run._files, name))

    @cached_property
    def observations(self) -> xr.Dataset:
        """The observations of `stage`, with the chosen names of genes. All stages share ORFs."""
        return self._named(self.stage.observations())

    @cached_property
    def hits(self) -> pd.DataFrame:
        return hits(self.run, self.criteria)

    @cached_property
    def summary(self) -> pd.DataFrame:
        return summary(self.stage)

    @cached_property
    def draws(self) -> dict[str, np.ndarray]:
        """The (chain, draw) values of each of the stage's main globals."""
        return parameter_draws(self.stage)

    @cached_property
    def history(self) -> pd.DataFrame:
        return self.stage.history()

    @cached_property
    def orf_fitness(self) -> pd.DataFrame:
        with quietly():
            table = fitness_table(self.run, level="orf")
        genes = self.criteria.genes
        table["gene"] = genes.names(table["orf"].to_numpy(), table["gene"].to_numpy())
        return table.join(genes.context(table["orf"]))

    @cached_property
    def cultures(self) -> pd.DataFrame:
        return culture_table(self.run)

    @cached_property
    def plates(self) -> pd.DataFrame:
        return plates_table(self.run, self.cultures)

    @cached_property
    def concerns(self) -> list[str]:
        """What is amiss with the experiment, or with the model's fit to it, as sentences."""
        found = [*plate_concerns(self.plates, self.cultures), *misfits(self.run)]
        return found + (hit_concerns(self.hits) if self.has.interactions else [])

    @cached_property
    def checks(self) -> list[str]:
        """The faults that `concerns` has looked for."""
        hits = self.hits if self.has.interactions else None
        made = checks_made(self.plates, self.cultures, hits)
        return [each for each in made if not (self.has.conditions and each in _ALLOWED_BY_MHM)]

    def fits(self, condition: str | None = None) -> list[ScreenFit]:
        """The growth curves of one screen, or of all that have draws."""
        if not self.has.curves:
            raise InputError(
                f"{self.run.path} is an {self.run.model.upper()} run, which has no growth curves"
            )
        check_condition(self.run, condition)
        if chosen := [fit for fit in self._fits if condition in (None, fit.condition)]:
            return chosen
        raise NoDrawsError(f"{self.run.path} has no draws of the {condition or 'first'} screen yet")

    def find(self, gene: str) -> int:
        """The position of the ORF with this name, or else of the first with this gene name."""
        orfs, genes = (self.observations[name].values for name in ("orf", "gene"))
        return int(find_genes(orfs, genes, gene, self.criteria.genes)[0])

    @cached_property
    def _fits(self) -> list[ScreenFit]:
        if self.has.staged:
            return [
                ScreenFit(stage, self._named(stage.observations()), 0, name)
                for name, stage in self.run.stages.items()
                if name in CONDITIONS and stage.status()["draws"]
            ]
        conditions = enumerate(self.observations["condition"].values)
        reference = reference_position(self.observations, self.criteria)
        return [ScreenFit(self.run, self.observations, *each, reference) for each in conditions]

    def _named(self, observations: xr.Dataset) -> xr.Dataset:
        genes = self.criteria.genes.names(observations["orf"].values, observations["gene"].values)
        return observations.assign(gene=("orf", genes))


def _remembering(run: StoredRun) -> StoredRun:
    """Return a copy of the run that reads its observations and moments once, for all tables."""
    own = copy.copy(run)
    # A copy of such a copy shares its observations, which never change, but not its moments.
    moments = partial(type(run).moments, run)
    vars(own).update(observations=cache(run.observations), moments=cache(moments))
    return own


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
