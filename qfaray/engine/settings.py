"""The options of a fit, validated: what fixes the draws, when to end, and where to run."""

import math
import numbers
from dataclasses import dataclass

from qfaray.errors import InputError
from qfaray.vocabulary import MAX_MCSE, MAX_R_HAT, MIN_ESS


def _whole(options: object, **lowest: int) -> None:
    for name, least in lowest.items():
        value = getattr(options, name)
        if value is None and getattr(type(options), name) is None:
            continue
        if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
            raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")
        object.__setattr__(options, name, int(value))


def _above(options: object, **bounds: float) -> None:
    for name, bound in bounds.items():
        value = getattr(options, name)
        if value is None and getattr(type(options), name) is None:
            continue
        if not isinstance(value, numbers.Real) or not bound < float(value) < math.inf:
            raise InputError(f"{name} must be a number above {bound:g}, not {value!r}")
        object.__setattr__(options, name, float(value))


@dataclass(frozen=True)
class Sampling:
    """With the observations and priors, these fix every draw. None means the model's default."""

    chains: int = 4
    seed: int = 0
    warmup: int | None = None
    thin: int | None = None

    def __post_init__(self) -> None:
        _whole(self, chains=1, seed=0, warmup=0, thin=1)


@dataclass(frozen=True)
class Goal:
    """Exactly `draws` draws a chain, or else as many as meet the thresholds."""

    draws: int | None = None
    max_r_hat: float = MAX_R_HAT
    min_ess: float = MIN_ESS
    max_mcse: float = MAX_MCSE
    max_draws: int = 10_000
    max_minutes: float | None = None
    keep_going: bool = False  # go on sampling even if the chains are stuck

    def __post_init__(self) -> None:
        _whole(self, draws=1, max_draws=1)
        _above(self, max_r_hat=1, min_ess=0, max_mcse=0, max_minutes=0)

    @property
    def last_draw(self) -> int:
        return self.draws or self.max_draws

    @property
    def thresholds(self) -> dict[str, float]:
        return {"max_r_hat": self.max_r_hat, "min_ess": self.min_ess, "max_mcse": self.max_mcse}


@dataclass(frozen=True)
class Placement:
    """Where the work is done. It has no effect on the draws."""

    shards: int | None = None
    address: str | None = None
    in_process: bool = False

    def __post_init__(self) -> None:
        _whole(self, shards=1)
        if self.in_process and self.address:
            raise InputError("--in-process runs without Ray, so it cannot go with --address")


@dataclass(frozen=True)
class Schedule:
    """Which sweeps are kept as draws: none in warm-up, and then one in every `thin`."""

    warmup: int
    thin: int

    def draws_after(self, sweeps: int) -> int:
        return max(0, sweeps - self.warmup) // self.thin

    def sweeps_for(self, draws: int) -> int:
        return self.warmup + draws * self.thin

    def keeps(self, sweep: int) -> bool:
        return sweep >= self.warmup and (sweep + 1 - self.warmup) % self.thin == 0
