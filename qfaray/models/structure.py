"""How each model maps onto the shared hierarchy: its traits, and the names of its parameters."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qfaray.kernels.records import DESIGN, EFFECT, FAMILIES, NOISE, POPULATION
from qfaray.models.priors import NORMAL_PRIORS


class Trait(NamedTuple):
    """The names of the parameters of one trait, from the culture up, and its bounds."""

    member: str
    precision: str
    centre: str
    effect: str
    shift: str
    location: str
    log_sigma: str
    family_mean: str
    family_log_sigma: str
    ceiling: float = math.inf
    floor: float = -math.inf


class Global(NamedTuple):
    """A global's place in the population record. A list of indices runs over conditions."""

    name: str
    field: str
    place: int | list[int] | None


@dataclass(frozen=True)
class Structure:
    traits: tuple[Trait, ...]
    conditions: int
    curves: bool

    @property
    def by_condition(self) -> tuple[str, ...]:
        return ("condition",) if self.conditions == 2 else ()

    def family(self, condition: int, trait: int) -> int:
        """Both conditions share the family of nu, which in the IHM is the trait's precision."""
        return 2 * condition + trait if self.curves and trait != NOISE else FAMILIES - 1

    def globals(self) -> Iterator[Global]:
        numbered, paired = list(enumerate(self.traits)), self.conditions == 2
        if self.curves:
            yield Global("log_P", "log_P", None)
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

    def local_variables(self) -> dict[str, tuple[str, ...]]:
        variables: dict[str, tuple[str, ...]] = {t.centre: ("orf",) for t in self.traits}
        if self.conditions == 2:
            variables |= dict.fromkeys(("delta", *(t.effect for t in self.traits)), ("orf",))
        for name in (*(t.precision for t in self.traits), "log_nu"):
            variables[name] = ("orf", *self.by_condition)
        return variables | {t.member: ("culture",) for t in self.traits if self.curves}

    def design(self, priors: Mapping[str, float], orfs: int, warmup: int) -> np.ndarray:
        design = np.zeros(1, DESIGN)
        record = design[0]
        record["curves"], record["conditions"] = self.curves, self.conditions
        record["traits"], record["precisions"] = len(self.traits), len(self.traits) + self.curves
        record["orfs"], record["warmup"] = orfs, warmup
        record["ceiling"], record["floor"] = math.inf, -math.inf
        if "p" in priors:
            record["log_odds"] = math.log(priors["p"] / (1 - priors["p"]))
        for condition in range(self.conditions):
            for trait in range(record["precisions"]):
                family = record["family"][condition, trait] = self.family(condition, trait)
                record["family_size"][family] += orfs
                if trait != NOISE:
                    record["ceiling"][trait] = self.traits[trait].ceiling
                    record["floor"][family] = self.traits[trait].floor
        return design

    def prior(self, priors: Mapping[str, float]) -> np.ndarray:
        """The globals' prior means and precisions, as two population records."""
        records = np.zeros(2, POPULATION)
        for name, field, index in self.globals():
            for row, hyperparameter in enumerate(NORMAL_PRIORS[name]):
                records[field][row if index is None else (row, index)] = priors[hyperparameter]
        return records


def _growth_trait(symbol: str, effect: str, shift: str, **bounds: float) -> Trait:
    return Trait(
        member=f"log_{symbol}",
        precision=f"log_tau_{symbol}",
        centre=f"{symbol}_o",
        effect=effect,
        shift=shift,
        location=f"log_{symbol}_p",
        log_sigma=f"log_sigma_{symbol}_o",
        family_mean=f"tau_{symbol}_p",
        family_log_sigma=f"log_sigma_tau_{symbol}",
        **bounds,
    )


_GROWTH = (
    _growth_trait("K", "gamma", "alpha", ceiling=0.0, floor=0.0),
    _growth_trait("r", "omega", "beta", ceiling=3.5),
)
_FITNESS = Trait(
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
