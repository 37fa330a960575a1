"""The terms that a fit may add to the paper's model."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Terms:
    """With all of them off, a model is the paper's."""

    plate_effects: bool = False
    failed_spots: bool = False
    learn_p: bool = False
