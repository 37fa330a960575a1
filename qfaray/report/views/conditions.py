"""A run of the MHM as plots and pages read it: as many pairs of screens, from one set of draws."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from qfaray.analysis.conditions.differences import differences, strongest_hits
from qfaray.analysis.conditions.doses import DoseResults, dose_results
from qfaray.analysis.conditions.draws import contrasted
from qfaray.analysis.conditions.tables import check_comparisons, hit_tables
from qfaray.analysis.hits.criteria import Criteria
from qfaray.report.views.results import Results
from qfaray.store.documents import Document
from qfaray.store.reader import StoredRun
from qfaray.vocabulary import CONDITIONS

Pairs = Mapping[str, tuple[int, int]]  # by name, the positions of a query and of its control


def pairs_of(observations: xr.Dataset, criteria: Criteria, wanted: Sequence[str] | None) -> Pairs:
    """Return the `wanted` conditions, or else all, against the control, and then the contrasts.

    The conditions of a series come together, in order of dose. It needs no draws.
    """
    check_comparisons(observations, criteria)
    names = observations["condition"].values.tolist()
    wanted = names[1:] if wanted is None else wanted
    queries = np.array([contrasted(names, (name, names[0]))[0] for name in wanted], int)
    series, doses = (observations[name].values[queries] for name in ("series", "dose"))
    groups = pd.factorize(np.where(doses >= 0, series, queries))[0]
    pairs = {names[query]: (query, 0) for query in queries[np.lexsort([doses, groups])].tolist()}
    contrasts = (contrasted(names, contrast) for contrast in criteria.contrasts)
    return pairs | {f"{names[a]}:{names[b]}": (a, b) for a, b in contrasts}


class Experiment(Results):
    """The whole run. `names` are its conditions. Each of `pairs` is a query or a contrast."""

    def __init__(self, run: StoredRun, criteria: Criteria, pairs: Pairs, names: list[str]) -> None:
        super().__init__(run, criteria=criteria)
        self.pairs, self.names = pairs, names
        self.queries = [name for name, (query, _) in pairs.items() if name == names[query]]
        self.contrasts = pairs.keys() - self.queries

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        return hit_tables(self.run, self.criteria, self.queries)

    @cached_property
    def doses(self) -> dict[str, DoseResults]:
        return dose_results(self.run, self.criteria)

    @cached_property
    def has_doses(self) -> bool:
        return bool((self.observations["dose"].values[1:] > 0).any())

    @cached_property
    def differences(self) -> tuple[pd.Series, pd.DataFrame]:
        """Each hit's strongest query, and the probability that it differs there from each other."""
        strongest = strongest_hits({name: self.tables[name] for name in self.queries})
        return strongest, differences(self.run, self.criteria, strongest)

    def relative(self, name: str) -> str | None:
        """Return the condition whose hits make this query's more likely, if the fit found one."""
        parents = self.observations["parent"].values
        parent = parents[self.pairs[name][0]] if name in self.queries else -1
        return self.names[parent] if parent >= 0 else None

    def usual_growth(self, series: str) -> tuple[str, pd.Series]:
        """Return what effects are measured against, in words, and its growth at each dose."""
        profiles, reference = self.doses[series].profiles, self.criteria.reference
        if reference is not None:
            profiles = profiles[
                profiles["orf"] == self.observations["orf"].values[self.find(reference)]
            ]
        return reference or "Median strain", profiles.groupby("dose")["growth"].median()


class Comparison(Results):
    """One of an experiment's pairs. It looks like an IHM run of the strains that both have."""

    def __init__(self, experiment: Experiment, name: str) -> None:
        self.experiment, self.name = experiment, name
        self.run, self.criteria = experiment.run, experiment.criteria
        self.has, self.measure = experiment.has, experiment.measure
        self._sides = experiment.pairs[name][::-1]  # the control first, as in CONDITIONS
        self._names = [experiment.names[side] for side in self._sides]
        self.screen_names = dict(zip(CONDITIONS, self._names, strict=True))

    @property
    def whole(self) -> Results:
        return self.experiment

    @property
    def inputs(self) -> Document:
        records = self.experiment.inputs
        return {n: own for n, own in records.items() if n in self._names} or records

    @cached_property
    def hits(self) -> pd.DataFrame:
        return self.experiment.tables[self.name]

    @cached_property
    def observations(self) -> xr.Dataset:
        """Each culture's `fitness` is corrected for its plate and position."""
        data, own = self.experiment.observations, self._own
        condition = data["culture_condition"].values[own]
        orfs, culture_orf = np.unique(data["culture_orf"].values[own], return_inverse=True)
        floor = data["floor"].values[condition]
        factor = data["pinning_factor"].values[data["culture_pinning"].values[own]]
        cultures = {
            "culture_orf": culture_orf,
            "culture_condition": (condition == self._sides[1]).astype(int),
            "fitness": (data["fitness"].values[own] + floor) / factor - floor,
            **{name: data[name].values[own] for name in ("culture_name", "plate", "row", "column")},
        }
        variables = {name: ("culture", values) for name, values in cultures.items()}
        variables["gene"] = ("orf", data["gene"].values[orfs])
        return xr.Dataset(variables, {"orf": data["orf"].values[orfs], "condition": [*CONDITIONS]})

    @cached_property
    def cultures(self) -> pd.DataFrame:
        return self._with_roles(self.experiment.cultures.iloc[self._own])

    @cached_property
    def plates(self) -> pd.DataFrame:
        plates = self.experiment.plates
        return self._with_roles(plates[plates["condition"].isin(self._names)])

    @cached_property
    def summary(self) -> pd.DataFrame:
        table = self.experiment.summary
        return table[table["parameter"].isin(self.draws)]

    @cached_property
    def draws(self) -> dict[str, np.ndarray]:
        """Those of the globals that all conditions share, and of these two conditions' own."""
        labels = {"", *(f"{name}]" for name in self._names)}
        return {n: own for n, own in self.experiment.draws.items() if n.partition("[")[2] in labels}

    @cached_property
    def _own(self) -> np.ndarray:
        """The positions of the pair's cultures among the experiment's."""
        data = self.experiment.observations
        orf, condition = (data[f"culture_{name}"].values for name in ("orf", "condition"))
        control, query = (condition == side for side in self._sides)
        own = np.flatnonzero(control | query)
        return own[np.isin(orf[own], np.intersect1d(orf[control], orf[query]))]

    def _with_roles(self, table: pd.DataFrame) -> pd.DataFrame:
        roles = np.where(table["condition"] == self._names[1], *reversed(CONDITIONS))
        return table.assign(condition=roles).reset_index(drop=True)
