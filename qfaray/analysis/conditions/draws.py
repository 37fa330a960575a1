"""A run's conditions and strains, and its draws for a few strains at a time."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from qfaray.analysis.contents import contents
from qfaray.errors import InputError
from qfaray.screens.labels.descriptions import comparable
from qfaray.screens.tables.headers import listed

if TYPE_CHECKING:
    from qfaray.store.reader import StoredRun

_VALUES_AT_ONCE = 1 << 26
_WIDEST = 512  # strains. The store's chunks have this many


class Strains(NamedTuple):
    """The draws of some strains. The arrays end in (chain, draw)."""

    orfs: Any  # their positions, as a slice or an array
    mu: np.ndarray  # by strain
    sign: np.ndarray  # by condition and strain
    deviation: np.ndarray


class Conditions:
    """`names` begins with the control. The (condition, orf) arrays describe the cells."""

    def __init__(self, run: "StoredRun") -> None:
        if not contents(run).conditions:
            raise InputError(f"{run.path} is a run of the {run.model.upper()}, not of the MHM")
        self.run, self.posterior = run, run.posterior()
        data = self.observations = run.observations()
        self.names: list[str] = list(data["condition"].values)
        self.orfs, self.genes = data["orf"].values, data["gene"].values
        self.loading, self.unit, self.floor = (data[n].values for n in ("loading", "unit", "floor"))
        self.chance = (data["chance"] * data["noise_trend"]).transpose("condition", "orf").values
        cell, shape = data["pinning_cell"].values, self.chance.shape[::-1]
        self.pinnings, self.cultures = (
            np.bincount(each, minlength=self.chance.size).reshape(shape).T
            for each in (cell, cell[data["culture_pinning"].values])
        )

    def pair(self, contrast: str | Sequence[str]) -> tuple[int, int]:
        """Return the positions of a contrast's two conditions."""
        return contrasted(self.names, contrast)

    def measure(self, size: np.ndarray, condition: int) -> np.ndarray:
        """Return sizes in a condition as values of the measure, on a plate of the usual quality."""
        return size * float(self.unit[condition]) - float(self.floor[condition])

    def read(self, orfs: slice) -> Strains:
        """Return every draw of these strains."""
        mu, sign, deviation = (
            self.posterior[name].isel(orf=orfs).values for name in ("mu", "sign", "deviation")
        )
        return Strains(
            orfs,
            mu.transpose(2, 0, 1).copy(),
            sign.astype(np.int8).transpose(3, 2, 0, 1).copy(),
            deviation.transpose(3, 2, 0, 1).copy(),
        )

    def parts(self) -> Iterator[Strains]:
        """Yield all strains, as many at a time as fit comfortably in memory."""
        width, each = _WIDEST, self.posterior["deviation"].size // len(self.orfs)
        while width > 1 and width * each > _VALUES_AT_ONCE:
            width //= 2
        return (self.read(slice(at, at + width)) for at in range(0, len(self.orfs), width))


def contrasted(names: Sequence[str], contrast: str | Sequence[str]) -> tuple[int, int]:
    """Return the positions among `names` of A and B in "A:B" or (A, B).

    A name may itself hold a colon. "27" finds "27.0", and letter case does not count.
    """
    known = [comparable(name) for name in names]
    cuts = [[str(name) for name in contrast]]
    if isinstance(contrast, str):
        cuts = [[contrast[:at], contrast[at + 1 :]] for at, c in enumerate(contrast) if c == ":"]
    if not cuts or len(cuts[0]) != 2:
        raise InputError(f"a contrast is written A:B, for A against B, not {contrast!r}")
    pair = max(cuts, key=lambda cut: sum(comparable(name) in known for name in cut))
    for name in pair:
        if comparable(name) not in known:
            raise InputError(f"there is no condition {name!r}. There are {listed(names, 20)}")
    first, second = (known.index(comparable(name)) for name in pair)
    if first == second:
        raise InputError(f"{pair[0]!r} cannot be compared with itself. Name another condition")
    return first, second
