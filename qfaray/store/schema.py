"""The variables of a run: their shapes, their thinning and how their draws are cut into chunks."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Self

import numpy as np

from qfaray.store.documents import Document

_BYTES_A_CHUNK = 32e6  # the most that one chunk's draws take, over all variables and ORFs
_MOST_DRAWS_A_CHUNK = 500
_CHUNK_WIDTH = 512  # ORFs or cultures
_MOST_COLUMNS = 32  # of chunks. Each is a file, so a large screen's are a multiple of that width


@dataclass(frozen=True)
class Variable:
    """`dimensions` and `shape` follow chain and draw. Draws 0, `every`, 2 `every`... are kept."""

    dimensions: Sequence[str]
    shape: Sequence[int]
    dtype: str
    local: bool
    every: int = 1

    @property
    def draw_dimension(self) -> str:
        return "draw" if self.every == 1 else f"{self.dimensions[0]}_draw"

    @property
    def all_dimensions(self) -> tuple[str, ...]:
        return ("chain", self.draw_dimension, *self.dimensions)

    def kept(self, draws: int) -> int:
        """How many of the run's first `draws` draws hold this variable."""
        return -(-draws // self.every)


@dataclass(frozen=True)
class Schema:
    chains: int
    variables: dict[str, Variable]
    indicator: str | None
    chunk_draws: int
    chunk_width: int

    @classmethod
    def plan(cls, chains: int, variables: dict[str, Variable], indicator: str | None) -> Self:
        """Choose chunks that fit in memory and hold a whole number of every variable's draws."""
        step = math.lcm(*(variable.every for variable in variables.values()))
        bytes_a_draw = chains * sum(
            math.prod(variable.shape) * np.dtype(variable.dtype).itemsize / variable.every
            for variable in variables.values()
        )
        draws = min(_MOST_DRAWS_A_CHUNK, int(_BYTES_A_CHUNK / bytes_a_draw))
        longest = max(math.prod(variable.shape[:1]) for variable in variables.values())
        width = _CHUNK_WIDTH * math.ceil(longest / (_MOST_COLUMNS * _CHUNK_WIDTH))
        return cls(chains, variables, indicator, step * max(1, draws // step), width)

    @classmethod
    def from_document(cls, document: Document) -> Self:
        variables = {name: Variable(**fields) for name, fields in document["variables"].items()}
        return cls(**{**document, "variables": variables})

    def to_document(self) -> Document:
        return asdict(self)

    def shape(self, name: str, draws: int) -> tuple[int, ...]:
        variable = self.variables[name]
        return (self.chains, variable.kept(draws), *variable.shape)

    def chunk_shape(self, name: str) -> tuple[int, ...]:
        chains, draws, *rest = self.shape(name, self.chunk_draws)
        return (chains, draws, *(min(size, self.chunk_width) for size in rest[:1]), *rest[1:])

    def chunk_start(self, draw: int) -> int:
        return draw - draw % self.chunk_draws
