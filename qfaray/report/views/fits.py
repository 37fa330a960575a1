"""One screen's growth curves as an SHM or a JHM has fitted them."""

from functools import cached_property

import numpy as np
import xarray as xr

from qfaray.analysis.contents import QUERY_TERMS, culture_plates, mean_of
from qfaray.store.reader import StoredRun


def evenly(length: int, most: int) -> slice:
    """Return a slice that takes at most `most` evenly spaced positions from `length`."""
    return slice(0, length, max(1, -(-length // most)))


class ScreenFit:
    """Draws have the chains pooled: they are (draw, orf), or (draw, 1) for a global.

    `reference` is the position of the strain whose interaction is expected of all, if there is one.
    """

    def __init__(
        self,
        run: StoredRun,
        observations: xr.Dataset,
        index: int,
        condition: str,
        reference: int | None = None,
    ) -> None:
        self.run, self.observations, self.index = run, observations, index
        self.condition, self._reference = str(condition), reference
        self.interacts = index == 1

    @cached_property
    def posterior(self) -> xr.Dataset:
        return self.run.posterior()

    @cached_property
    def moments(self) -> xr.Dataset:
        return self.run.moments()

    def mean(self, name: str) -> np.ndarray:
        return mean_of(self.moments, name)

    def spaced(self, most: int) -> slice:
        """Return a slice of each chain's draws that takes about `most` from all chains."""
        return evenly(self.posterior.sizes["draw"], max(1, most // self.posterior.sizes["chain"]))

    def draws(self, name: str, at: slice | np.ndarray, orfs: slice = slice(None)) -> np.ndarray:
        variable = self.posterior[name]
        choice = {"draw": at, "orf": orfs, "condition": self.index}
        values = variable.isel(choice, missing_dims="ignore").values
        return values.reshape(values.shape[0] * values.shape[1], -1).astype(float)

    def shift(self, trait: str, at: slice) -> np.ndarray | float:
        """What this screen adds to every ORF's log K or log r."""
        return self.draws(QUERY_TERMS[trait][0], at) if self.interacts else 0.0

    def orf_draws(self, trait: str, at: slice, orfs: slice) -> tuple[np.ndarray, np.ndarray]:
        """The ORFs' K or r in this screen, as fitted and as expected without interaction."""
        fitted = expected = self.draws(f"{trait}_o", at, orfs) + self.shift(trait, at)
        if self.interacts:
            fitted = expected + self._interaction(trait, at, orfs)
            if (reference := self._reference) is not None:
                expected = expected + self._interaction(trait, at, slice(reference, reference + 1))
        return np.exp(fitted), np.exp(expected)

    def _interaction(self, trait: str, at: slice, orfs: slice) -> np.ndarray:
        effect = self.draws(QUERY_TERMS[trait][1], at, orfs)
        return np.where(self.draws("delta", at, orfs), effect, 0.0)

    def plate_draws(self, name: str, at: slice | np.ndarray, cultures: np.ndarray) -> np.ndarray:
        """(draw, culture) values of a parameter of the cultures' plates."""
        return self.draws(name, at)[:, culture_plates(self.observations)[0][cultures]]

    def cultures(self, orf: int | None = None) -> np.ndarray:
        """The positions of this screen's cultures, or of one ORF's among them."""
        own = self.observations["culture_condition"].values == self.index
        return np.flatnonzero(own & (orf is None or self.observations["culture_orf"].values == orf))

    @cached_property
    def first_point(self) -> np.ndarray:
        """Where each culture's observations begin, and where the last one's end."""
        return np.r_[0, self.observations["time_points"].values.cumsum()]
