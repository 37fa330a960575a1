"""Sorts the keywords of the fitting functions into the groups that use them."""

import difflib
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, Self

from qfaray.engine.settings import Goal, Placement, Sampling
from qfaray.errors import InputError
from qfaray.screens.options import ReadOptions

AUTOMATIC = {"max_r_hat", "min_ess", "max_mcse", "max_draws", "keep_going"}


@dataclass(frozen=True)
class Launch:
    """Which process drives the fit, and whether it shows its progress."""

    background: bool = False
    detach: bool = False
    progress: bool = True


@dataclass(frozen=True)
class Execution:
    """When a run ends, and where and how it runs: all that `resume` can change."""

    goal: Goal
    placement: Placement
    launch: Launch

    @classmethod
    def resuming(cls, goal: Goal, options: Mapping[str, Any]) -> Self:
        """Change the run's goal. A threshold, given alone, ends a fixed number of draws."""
        changes, placement, launch = _sorted(options, Goal, Placement, Launch)
        if changes.keys() & AUTOMATIC:
            changes.setdefault("draws", None)
        return cls(replace(goal, **changes), Placement(**placement), Launch(**launch))


@dataclass(frozen=True)
class TermOptions:
    """The terms to add to the paper's model. None leaves the choice to the caller."""

    plate_effects: bool | None = None
    failed_spots: bool | None = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value not in (None, True, False):
                raise InputError(f"{name} must be True or False, not {value!r}")


@dataclass(frozen=True)
class FitOptions:
    terms: TermOptions
    sampling: Sampling
    reading: ReadOptions
    execution: Execution

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> Self:
        """Return the keywords of a fitting function, checked and sorted into their groups."""
        groups = (TermOptions, Sampling, ReadOptions, Goal, Placement, Launch)
        pairs = zip(groups, _sorted(options, *groups), strict=True)
        terms, sampling, reading, *execution = (group(**own) for group, own in pairs)
        return cls(terms, sampling, reading, Execution(*execution))


def require_known(options: Iterable[str], known: Collection[str], file: str | None = None) -> None:
    for name in options:
        if name not in known:
            close = difflib.get_close_matches(name, list(known), n=1)
            hint = f"Did you mean {close[0]}?" if close else f"There are {', '.join(known)}."
            raise InputError(f"{f'{file}: ' if file else ''}there is no option {name} here. {hint}")


def _sorted(options: Mapping[str, Any], *groups: type) -> list[dict[str, Any]]:
    """The options that belong to each dataclass. None stands for the default."""
    names = [[field.name for field in fields(group)] for group in groups]
    require_known(options, [name for own in names for name in own])
    return [{name: options[name] for name in own if options.get(name) is not None} for own in names]
