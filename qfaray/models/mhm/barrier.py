"""The updates of the MHM's globals: each condition's noise, and its chances of a hit."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from qfaray.models.mhm.scale import CONDITIONS_FOR_CONTROL_HITS
from qfaray.models.mhm.sweep import Tally

_BARRIER_KEY = 1 << 30  # sets the barrier's random streams apart from the blocks'


@dataclass(frozen=True)
class BarrierFactory:
    """`rough_noise` is the centre of each condition's prior."""

    rough_noise: np.ndarray
    noise_df: np.ndarray
    priors: Mapping[str, float]
    seed: int

    def __call__(self, chains: range, state: Mapping[str, np.ndarray] | None) -> "Barrier":
        return Barrier(self, chains, state)


class Barrier:
    """`message` has, for each chain and condition: precision, rescale and the nine chances."""

    def __init__(
        self, setup: BarrierFactory, chains: range, state: Mapping[str, np.ndarray] | None
    ) -> None:
        self._setup, self._chains = setup, chains
        self._centre = -2 * np.log(setup.rough_noise)
        self._globals = np.ones((len(chains), len(self._centre), 11))
        if state:
            self._globals[:] = state["globals"]
            return
        for own, chain in zip(self._globals, chains, strict=True):
            random = self._random(chain, 0)
            own[:, 0] = np.exp(random.normal(self._centre, 0.5))
            own[:, 2:] = self._chances(np.zeros((len(own), 9)), random)

    @property
    def message(self) -> np.ndarray:
        return self._globals.reshape(len(self._chains), -1)

    def update(self, sweep: int, total: np.ndarray) -> None:
        """Draw the precisions twice, and then the chances.

        A condition's precision and its cells' are tightly coupled. So it is drawn first with the
        cells' moving in proportion, and then with them fixed (Yu and Meng's interweaving, 2011).
        """
        reports, df = np.ascontiguousarray(total).view(Tally.dtype), self._setup.noise_df
        for own, sums, chain in zip(self._globals, reports, self._chains, strict=True):
            random, old = self._random(chain, sweep + 1), own[:, 0].copy()
            # Each proposal is the exact conditional under a flat prior on the log precision.
            with np.errstate(divide="ignore", invalid="ignore"):  # if all its pinnings failed
                factor = random.gamma(sums["pinnings"] / 2) / (sums["squares"] / 2)
                moved = self._accepted(old, old * factor, random)
            own[:, 1] = moved / old
            proposal = (
                own[:, 1] * sums["precisions"] * df / 2 / random.gamma(sums["cells"] * df / 2)
            )
            own[:, 0] = self._accepted(moved, proposal, random)
            own[:, 2:] = self._chances(sums["signs"], random)

    def draw(self) -> dict[str, np.ndarray]:
        queries = self._globals[:, 1:, 2:]
        return {
            "p": (queries[..., 3] + queries[..., 5]).mean(axis=1),
            "log_noise": -0.5 * np.log(self._globals[..., 0]),
            "p_enhancer": queries[..., 3].copy(),
            "p_suppressor": queries[..., 5].copy(),
            "p_shared": queries[..., 8].copy(),
        }

    def acceptance(self) -> dict[str, tuple[float, float]]:
        return {}

    def state(self) -> dict[str, np.ndarray]:
        return {"globals": self._globals.copy()}

    def _random(self, chain: int, step: int) -> np.random.Generator:
        return np.random.default_rng([self._setup.seed, _BARRIER_KEY, chain, step])

    def _accepted(
        self, old: np.ndarray, new: np.ndarray, random: np.random.Generator
    ) -> np.ndarray:
        """Return each new precision or the old one, by the ratio of their log-Normal priors."""
        before, after = ((np.log(each) - self._centre) ** 2 for each in (old, new))
        log_ratio = (before - after) / (2 * (2 * self._setup.priors["log_noise_sd"]) ** 2)
        return np.where(np.log(random.random(len(old))) < log_ratio, new, old)

    def _chances(self, counts: np.ndarray, random: np.random.Generator) -> np.ndarray:
        """Return a Dirichlet draw of each condition's nine chances, given its counts of signs.

        After a parent's hit, the chances of the opposite sign, of none and of the same sign are
        the same for both directions.
        """
        priors = self._setup.priors
        p, weight = priors["p"], priors["p_weight"]
        alone = random.gamma(counts[:, 3:6] + weight * np.array([p / 2, 1 - p, p / 2]))
        after = [priors["opposite_weight"], priors["unshared_weight"], priors["shared_weight"]]
        after = random.gamma(counts[:, 6:] + counts[:, 2::-1] + after)
        alone, after = (each / each.sum(axis=1, keepdims=True) for each in (alone, after))
        control = priors["p_control"] * (len(counts) >= CONDITIONS_FOR_CONTROL_HITS)
        alone[0] = control / 2, 1 - control, control / 2
        return np.hstack([after[:, ::-1], alone, after])
