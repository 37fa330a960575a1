"""The draws that a check looks at, under the names that ArviZ gives them."""

import itertools
from collections.abc import Iterator, Mapping

import numpy as np

from qfaray.store.draws import Draws
from qfaray.store.files import Files
from qfaray.store.publishing import coordinates
from qfaray.store.schema import Variable
from qfaray.vocabulary import PLATES

SHARE_OF_ORFS = 0.99  # whose probability has to meet its threshold


def global_draws(files: Files, draws: Draws) -> tuple[list[str], np.ndarray]:
    """The globals that are judged one by one: ArviZ's names, and (chain, draw, number) draws."""
    labels = coordinates(files, draws.schema, draws.count)
    names, columns = [], []
    for name, variable in draws.schema.variables.items():
        if not variable.local and PLATES not in variable.dimensions:
            columns.append(draws.read(name).reshape(draws.schema.chains, draws.count, -1))
            names += element_names(name, variable, labels)
    return names, np.concatenate(columns, axis=2)


def element_names(name: str, variable: Variable, labels: Mapping[str, np.ndarray]) -> list[str]:
    places = itertools.product(*(map(str, labels[each]) for each in variable.dimensions))
    return [f"{name}[{', '.join(place)}]" if place else name for place in places]


def indicator_draws(draws: Draws) -> Iterator[np.ndarray]:
    """The draws of the indicator, for a chunk of ORFs at a time."""
    if name := draws.schema.indicator:
        orfs, width = range(draws.schema.variables[name].shape[0]), draws.schema.chunk_width
        yield from (draws.read(name, part=orfs[at : at + width]) for at in orfs[::width])
