"""The arrays of some chains of some blocks, and the `Chain` records that point into them."""

import numpy as np

from qfaray.models.paper.data.bundling import Bundling
from qfaray.models.paper.data.layout import Layout
from qfaray.models.paper.kernels.chain import Chain
from qfaray.models.paper.kernels.density.hierarchy import derive
from qfaray.models.paper.kernels.records import (
    PARAMETERS,
    Bundle,
    Culture,
    Design,
    Features,
    Mixture,
    Observation,
    Plate,
    PlateReport,
    Population,
    Report,
    Table,
    Tally,
)
from qfaray.numerics.streams import Stream
from qfaray.numerics.structs import floats, span

_FIRST_STEP, _FIRST_TRUST = 1.5, 0.5


class Memory:
    """Arrays from `bundles` on have the chain on axis 0. All that the data fix is filled in."""

    def __init__(
        self,
        layout: Layout,
        first_orf: np.ndarray,
        design: np.ndarray,
        chains: int,
        plates: int = 0,
    ) -> None:
        self.layout, self.bundling = layout, Bundling.of(layout, first_orf)
        self.rows, blocks = self.bundling.first_row[-1], len(first_orf) - 1
        spare = layout.group_sizes.sum(axis=1).max() + 1  # for the isolated ORF
        self.observations = Observation.zeros(self.bundling.first_observation[-1] + spare)
        self.features = Features.zeros(self.rows if plates else 0)
        self.bundles = Bundle.zeros(chains, self.bundling.first_bundle[-1])
        self.cultures = Culture.zeros(chains, self.rows + spare)
        self.mixtures = Mixture.zeros(chains, len(layout.group_sizes), 2)
        self.streams = Stream.zeros(chains, blocks)
        self.tallies = Tally.zeros(chains, blocks)
        self.plates = Plate.zeros(chains, plates)
        self.reports = Report.zeros(chains, blocks)
        self.plate_reports = PlateReport.zeros(chains, blocks * plates)
        self.records = Chain.zeros(chains)
        self.chains = [Chain.at(self.records, chain) for chain in range(chains)]
        self.messages = self.records["message"]
        self._fill()
        self.records["design"], self.records["spare_row"] = design, self.rows
        self.records["first_bundle"] = span(self.bundling.first_bundle)
        for name in ("observations", "features"):
            self.records[name] = span(getattr(self, name))
        for name in (
            "bundles",
            "cultures",
            "mixtures",
            "streams",
            "tallies",
            "plates",
            "reports",
            "plate_reports",
        ):
            self.records[name] = [span(array) for array in getattr(self, name)]
        self.number_tables()

    def _fill(self) -> None:
        layout, bundling = self.layout, self.bundling
        (row, lane), conditions = bundling.culture_place, layout.group_sizes.shape[1]
        starts = bundling.first_observation[row] - layout.first_value[:-1]
        place = (
            np.repeat(starts, layout.points) + np.arange(len(layout.time)),
            np.repeat(lane, layout.points),
        )
        self.observations["time"][place], self.observations["density"][place] = (
            layout.time,
            layout.values,
        )
        if len(self.features):
            self.features["of"][row, lane] = layout.features
        cultures = self.cultures[:, : self.rows]
        cultures["first"], cultures["last"] = (
            bundling.first_observation[:-1],
            bundling.first_observation[1:],
        )
        cultures["table"], cultures["step"], cultures["trust"] = -1, _FIRST_STEP, _FIRST_TRUST
        cultures["value"] = -1.0  # in the empty lanes: anywhere below the ceilings
        by_culture = {
            "points": layout.points,
            "active": ~layout.failed,
            "plate": layout.culture_plate,
        }
        for name, values in (by_culture | {"table": layout.flat - 1.0}).items():
            cultures[name][:, row, lane] = values
        bundles, (bundle, lane) = self.bundles, bundling.orf_place
        bundles["first"][..., :2] = bundling.first_row[:-1].reshape(-1, 2)
        bundles["first"][..., 2] = bundling.first_row[2::2]
        bundles["orf"], bundles["plate"], bundles["t_weight"] = -1, -1, 1.0
        bundles["orf"][:, bundle, lane] = np.arange(len(bundle))
        bundles["plate"][:, bundle, lane] = layout.orf_plate
        for name in ("point", "trial"):
            np.moveaxis(bundles[name]["trend"], -1, 2)[:, bundle, lane] = layout.trend
        flat = layout.group_sums(layout.flat.astype(np.int64))
        for condition in range(conditions):
            bundles["cultures"][:, bundle, condition, lane] = layout.group_sizes[:, condition]
            bundles["flat"][:, bundle, condition, lane] = flat[:, condition]

    def number_tables(self) -> None:
        """Give each flat culture an empty table."""
        numbers = self.cultures["table"][:, : self.rows]
        flat = numbers[0] >= 0
        numbers[:, flat] = np.arange(flat.sum())
        self.tables = Table.zeros(len(self.chains), flat.sum())
        self.records["tables"] = [span(tables) for tables in self.tables]

    def by_orf(self, field: np.ndarray) -> np.ndarray:
        """A field of the bundles as (chain, orf, ...)."""
        bundle, lane = self.bundling.orf_place
        return np.moveaxis(field, -1, 2)[:, bundle, lane]

    def by_culture(self, name: str) -> np.ndarray:
        """A field of the cultures as (chain, culture, ...)."""
        row, lane = self.bundling.culture_place
        return np.moveaxis(self.cultures[name], -1, 2)[:, row, lane]

    def population(self, chain: int, name: str = "population") -> Population:
        return Population.at(self.messages[name], chain)


def propose_values(records: np.ndarray, chain: int, values: np.ndarray) -> None:
    """Set the proposed globals in a `Chain` or `Globals` record, and what follows from them."""
    proposed = records["message"]["proposed"]
    floats(proposed)[chain, :PARAMETERS] = values
    derive(Design.at(records["design"], chain), Population.at(proposed, chain))
