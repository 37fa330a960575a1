"""The global parameters of one chain: where they start, and the records that hold them."""

from dataclasses import dataclass

import numpy as np

from qfaray.models.paper.data.memory import propose_values
from qfaray.models.paper.data.pilot import Start, in_turn
from qfaray.models.paper.kernels import barrier
from qfaray.models.paper.kernels.density.hierarchy import derive
from qfaray.models.paper.kernels.records import (
    PARAMETERS,
    Design,
    Plate,
    Population,
)
from qfaray.models.paper.plates import PlateModel, Plates
from qfaray.models.paper.structure import Structure
from qfaray.models.paper.warmup import directions
from qfaray.models.paper.warmup.pace import Pace
from qfaray.numerics.streams import new_streams
from qfaray.numerics.structs import floats

_BARRIER_STREAM, _STARTING_STREAM = 0, 1
# Standard deviations of the starting values around the rough estimates.
_DISPERSION = {
    "log_P": 0.2,
    "shift": 0.1,
    "log_location": 0.1,
    "log_sigma": 0.5,
    "family_mean": 0.3,
    "family_log_sigma": 0.5,
    "logit_p": 0.5,
    "logit_failure": 0.5,
}


@dataclass(frozen=True)
class Setup:
    """All that a chain's barrier needs to know of the model and the data."""

    structure: Structure
    design: np.ndarray
    prior: np.ndarray
    rough: np.ndarray
    starts: list[Start]
    plates: PlateModel | None
    pace: Pace
    warmup: int
    seed: int

    def first_population(self, chain: int) -> np.ndarray:
        """Return the globals from which this chain starts: the rough estimates, with noise."""
        generator = np.random.default_rng(
            np.random.SeedSequence(self.seed, spawn_key=(_STARTING_STREAM, chain))
        )
        population = self.rough.copy()
        population["shift"] = in_turn(self.starts, chain)[0].shift
        for variable in self.structure.globals():
            jitter = generator.standard_normal(np.shape(variable.place))
            floats(population)[0, variable.position] += _DISPERSION[variable.field] * jitter
        if not self.plates:
            population["log_P"] = population["log_P"][0, 0]
        derive(Design.at(self.design, 0), Population.at(population, 0))
        return population


class ChainGlobals:
    """`values` are the current globals, `total` the latest summed report, and `precision` is that
    of each global's prior, or 0 where the model has no such global. The first two are views of
    `records`, which the kernels change."""

    def __init__(self, setup: Setup, chain: int) -> None:
        self.orfs, self.rough = int(setup.design["orfs"][0]), floats(setup.rough)[0]
        self.records = records = barrier.Globals.zeros(1)
        self.pointer, self.message = barrier.Globals.at(records, 0), records["message"][0]
        records["design"] = setup.design
        records["prior_mean"], records["prior_precision"] = setup.prior
        records["stream"] = new_streams(setup.seed, [(_BARRIER_STREAM, chain)])
        self.message["population"] = setup.first_population(chain)[0]
        self.values = floats(records["message"]["population"])[0]
        self.total, self.precision = (
            floats(records["total"])[0],
            floats(setup.prior)[1, :PARAMETERS],
        )
        probe_steps = floats(records["message"]["probe_steps"])[0]
        probe_steps[directions.coordinates(self.precision)] = (
            directions.PROBE_SHARE / self.orfs**0.5
        )
        seed = np.random.SeedSequence(setup.seed, spawn_key=(_BARRIER_STREAM, chain))
        self.generator = np.random.Generator(np.random.SFC64(seed))
        self.plate_records = Plate.zeros(len(setup.plates.design.condition) if setup.plates else 0)
        self.plates = setup.plates and Plates(
            setup.plates, self.plate_records, setup.prior, self.generator
        )

    def move_to(self, values: np.ndarray) -> None:
        """Put the globals elsewhere. That is no exact move, so only warm-up may do it."""
        self.values[:PARAMETERS] = values
        barrier.propose_globals(self.pointer)

    def propose(self, values: np.ndarray) -> None:
        propose_values(self.records, 0, values)

    def log_ratio(self) -> float:
        """Return the log acceptance ratio of the proposed globals, from the latest report."""
        proposed, current = (
            barrier.log_prior(self.pointer, Population.at(self.records["message"][name], 0))
            for name in ("proposed", "population")
        )
        return self.total[0] + proposed - current
