"""The terms that a fit may add to the paper's model."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

REVISION = 2  # of the terms' definitions. Release 1.1.0 had revision 1: see `release_1_1.py`.


@dataclass(frozen=True)
class Terms:
    """With all of them off, a model is the paper's."""

    plate_effects: bool = False
    failed_spots: bool = False
    learn_p: bool = False
    revision: int = REVISION

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> Self:
        """Return a run's terms. Release 1.0.0 stored none, and release 1.1.0 no revision."""
        return cls(**{"revision": 1} | settings.get("terms", {}))

    @property
    def outdated(self) -> bool:
        """Whether the run must go on with the plate effects or failed spots of release 1.1.0."""
        return self.revision < REVISION and (self.plate_effects or self.failed_spots)
