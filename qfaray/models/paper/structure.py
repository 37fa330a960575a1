"""How each model maps onto the shared hierarchy: its traits, and the names of its parameters."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from qfaray.models.paper.data.estimates import FEWEST_CULTURES
from qfaray.models.paper.kernels.records import (
    CONTROL,
    EFFECT,
    FAMILIES,
    GROUP_SIZES,
    NOISE,
    QUERY,
    Design,
    K,
    Population,
    R,
)
from qfaray.models.paper.priors import NORMAL_PRIORS
from qfaray.models.paper.terms import Terms
from qfaray.numerics.structs import floats
from qfaray.vocabulary import LOG_K_MAX, LOG_TAU_K_MIN

# Most strains are so alike that the paper's prior of their centres leaves no room for the many sick
# ones. It then explains a strain that is sick in both screens as a usual strain that interacts.
# With failed spots that prior's scale is at least this share of its location.
LEAST_SCALE = 0.5


class Trait(NamedTuple):
    """The names of the parameters of one trait, from the culture up, and its floor."""

    symbol: str
    member: str
    precision: str
    centre: str
    effect: str
    shift: str
    location: str
    log_sigma: str
    family_mean: str
    family_log_sigma: str
    floor: float = -math.inf


class Global(NamedTuple):
    """A global's place in the population record. A list of indices runs over conditions."""

    name: str
    field: str
    place: int | list[int]

    @property
    def position(self) -> np.ndarray:
        return position(self.field, self.place)


@dataclass(frozen=True)
class Structure:
    traits: tuple[Trait, ...]
    conditions: int
    curves: bool
    terms: Terms = field(default_factory=Terms)
    has_failed: bool = False  # whether any culture may be left out of its group

    def __post_init__(self) -> None:
        if self.conditions not in (1, 2):
            raise ValueError("the kernels hold one screen, or a control and a query")

    @property
    def by_condition(self) -> tuple[str, ...]:
        return ("condition",) if self.conditions == 2 else ()

    @property
    def learns_p(self) -> bool:
        return self.terms.learn_p and self.conditions == 2

    @property
    def samples_failures(self) -> bool:
        """Only runs of release 1.1.0 do. Today's failed spots are fixed before sampling."""
        return self.terms.failed_spots and self.terms.outdated

    def family(self, condition: int, trait: int) -> int:
        """Both conditions share the family of nu, which in the IHM is the trait's precision."""
        return 2 * condition + trait if self.curves and trait != NOISE else FAMILIES - 1

    def globals(self) -> Iterator[Global]:
        numbered, paired = list(enumerate(self.traits)), self.conditions == 2
        conditions: int | list[int] = [CONTROL, QUERY] if paired else CONTROL
        if self.curves:
            yield Global("log_P", "log_P", conditions if self.terms.plate_effects else CONTROL)
        yield from (Global(t.shift, "shift", i) for i, t in numbered if paired)
        yield from (Global(t.location, "log_location", i) for i, t in numbered)
        yield from (Global(t.log_sigma, "log_sigma", i) for i, t in numbered)
        for i, t in numbered if paired else ():
            yield Global(f"log_sigma_{t.effect}", "log_sigma", EFFECT + i)
        yield Global("nu_p", "family_mean", FAMILIES - 1)
        yield Global("log_sigma_nu", "family_log_sigma", FAMILIES - 1)
        for i, t in numbered if self.curves else ():
            families = [self.family(condition, i) for condition in range(self.conditions)]
            index = families if paired else families[0]
            yield Global(t.family_mean, "family_mean", index)
            yield Global(t.family_log_sigma, "family_log_sigma", index)
        if self.learns_p:
            yield Global("logit_p", "logit_p", 0)
        if self.samples_failures:
            yield Global("logit_failure", "logit_failure", conditions)

    def local_variables(self) -> dict[str, tuple[str, ...]]:
        variables: dict[str, tuple[str, ...]] = {t.centre: ("orf",) for t in self.traits}
        if self.conditions == 2:
            variables |= dict.fromkeys(("delta", *(t.effect for t in self.traits)), ("orf",))
        for name in (*(t.precision for t in self.traits), "log_nu"):
            variables[name] = ("orf", *self.by_condition)
        variables |= {t.member: ("culture",) for t in self.traits if self.curves}
        return variables | ({"failed": ("culture",)} if self.has_failed else {})

    def design(
        self,
        priors: Mapping[str, float],
        group_sizes: np.ndarray,
        coupling: float = 0.0,
        usual_log_K: float = 0.0,
    ) -> np.ndarray:
        design = Design.zeros(1)
        record, orfs = design[0], len(group_sizes)
        record["curves"], record["conditions"] = self.curves, self.conditions
        record["traits"], record["precisions"] = len(self.traits), len(self.traits) + self.curves
        record["plates"], record["failures"] = self.terms.plate_effects, self.samples_failures
        record["learn_p"], record["orfs"] = self.learns_p, orfs
        record["coupling"], record["usual_log_K"] = coupling, usual_log_K
        replicated = np.median(group_sizes[:, CONTROL]) >= FEWEST_CULTURES
        if self.terms.failed_spots and replicated and not self.terms.outdated:
            record["least_scale"] = LEAST_SCALE
        record["ceiling"] = record["truncation"] = math.inf
        record["floor"] = -math.inf
        if self.curves:
            record["ceiling"][:2] = LOG_K_MAX, math.log(priors["r_max"])
        if not self.terms.plate_effects:
            record["truncation"] = record["ceiling"]
        for condition in range(self.conditions):
            sizes = group_sizes[:, condition]
            record["cultures"][condition] = sizes.sum()
            np.add.at(record["groups"][condition], np.minimum(sizes, GROUP_SIZES), 1)
            for trait in range(record["precisions"]):
                family = record["family"][condition, trait] = self.family(condition, trait)
                record["family_size"][family] += orfs
                if trait != NOISE:
                    record["floor"][family] = self.traits[trait].floor
        self._describe_failed(record, priors)
        return design

    def _describe_failed(self, design: np.void, priors: Mapping[str, float]) -> None:
        """In the IHM a failed culture's fitness is around 0, as widely as a usual one is large."""
        normals = [(0.0, math.exp(-2 * priors["Z_mu"]))] if "Z_mu" in priors else []
        normals = normals or [(priors[f"failed_{x}_mu"], priors[f"eta_failed_{x}"]) for x in "Kr"]
        design["failed_tau"] = 1.0
        for trait, (mean, tau) in enumerate(normals):
            design["failed_mean"][trait], design["failed_tau"][trait] = mean, tau
            below = NormalDist(mean, tau**-0.5).cdf(design["truncation"][trait])
            design["failed_constant"] += 0.5 * math.log(tau) - math.log(below)
        unusual = design["failed_mean"][K] - design["usual_log_K"]
        design["failed_mean"][R] -= design["coupling"] * unusual

    def prior(self, priors: Mapping[str, float]) -> np.ndarray:
        """The globals' prior means and precisions, as two populations. Others have precision 0."""
        records = Population.zeros(2)
        if "p" in priors:
            records["logit_p"] = math.log(priors["p"] / (1 - priors["p"])), 0.0
        for variable in self.globals():
            if variable.name == "logit_p":
                records["logit_p"][1] = priors["eta_p"]
                continue
            for row, hyperparameter in enumerate(NORMAL_PRIORS[variable.name]):
                floats(records)[row, variable.position] = priors[hyperparameter]
        return records


def position(name: str, place: int | list[int] = 0) -> np.ndarray:
    """Of a field's items among a population's floats."""
    fields: Any = Population.dtype.fields
    return fields[name][1] // 8 + np.array(place)


def _growth_trait(symbol: str, effect: str, shift: str, floor: float = -math.inf) -> Trait:
    return Trait(
        symbol=symbol,
        member=f"log_{symbol}",
        precision=f"log_tau_{symbol}",
        centre=f"{symbol}_o",
        effect=effect,
        shift=shift,
        location=f"log_{symbol}_p",
        log_sigma=f"log_sigma_{symbol}_o",
        family_mean=f"tau_{symbol}_p",
        family_log_sigma=f"log_sigma_tau_{symbol}",
        floor=floor,
    )


_GROWTH = (
    _growth_trait("K", "gamma", "alpha", floor=LOG_TAU_K_MIN),
    _growth_trait("r", "omega", "beta"),
)
_FITNESS = Trait(
    symbol="Z",
    member="fitness",
    precision="log_nu",
    centre="Z",
    effect="gamma",
    shift="alpha",
    location="log_Z_p",
    log_sigma="log_sigma_Z",
    family_mean="nu_p",
    family_log_sigma="log_sigma_nu",
)
STRUCTURES = {
    "jhm": Structure(_GROWTH, conditions=2, curves=True),
    "shm": Structure(_GROWTH, conditions=1, curves=True),
    "ihm": Structure((_FITNESS,), conditions=2, curves=False),
}
