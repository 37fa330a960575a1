"""The draws that a check looks at, under the names that ArviZ gives them."""

import itertools
import math
from collections.abc import Iterator, Mapping

import numpy as np

from qfaray.store.draws import Draws
from qfaray.store.files import Files
from qfaray.store.publishing import coordinates
from qfaray.store.schema import Variable
from qfaray.vocabulary import PLATES

_MOST_JUDGED_SINGLY = 4  # a global with more elements than this is judged as a set
_VALUES_AT_ONCE = 1 << 22


def is_set(variable: Variable) -> bool:
    """Return whether a global has so many like elements that they are judged together."""
    many = PLATES in variable.dimensions or math.prod(variable.shape) > _MOST_JUDGED_SINGLY
    return many and not variable.local


def global_draws(files: Files, draws: Draws) -> tuple[list[str], np.ndarray]:
    """The globals that are judged one by one: ArviZ's names, and (chain, draw, number) draws."""
    labels = coordinates(files, draws.schema, draws.count)
    names, columns = [], []
    for name, variable in draws.schema.variables.items():
        if not variable.local and not is_set(variable):
            columns.append(draws.read(name).reshape(draws.schema.chains, draws.count, -1))
            names += element_names(name, variable, labels)
    return names, np.concatenate(columns, axis=2)


def element_names(name: str, variable: Variable, labels: Mapping[str, np.ndarray]) -> list[str]:
    places = itertools.product(*(map(str, labels[each]) for each in variable.dimensions))
    return [f"{name}[{', '.join(place)}]" if place else name for place in places]


def indicator_draws(draws: Draws) -> Iterator[np.ndarray]:
    """Yield the indicator's (chain, draw, element) draws, for some of its elements at a time."""
    if name := draws.schema.indicator:
        orfs, width = range(draws.schema.variables[name].shape[0]), draws.schema.chunk_width
        step = max(width, _VALUES_AT_ONCE // (draws.schema.chains * max(draws.count, 1)))
        for at in orfs[::width]:
            part = draws.read(name, part=orfs[at : at + width])
            part = part.reshape(*part.shape[:2], math.prod(part.shape[2:]))
            yield from np.split(part, range(step, part.shape[2], step), axis=2)
