"""Committed draws as NumPy arrays, from recent segments and from the chunks under posterior/."""

import numpy as np

from qfaray.store import chunks
from qfaray.store.bundles import Bundle
from qfaray.store.commits import Commit, bundle_name, following
from qfaray.store.files import DamageError, Files
from qfaray.store.schema import Schema


def chunk_name(schema: Schema, name: str, row: int, column: int) -> str:
    """The file of the `row`th chunk along the draws and the `column`th along the next dimension."""
    position = [0, row, column, *[0] * len(schema.variables[name].shape)]
    return f"posterior/{name}/{chunks.chunk_key(position[: len(schema.chunk_shape(name))])}"


def read_chunk(files: Files, schema: Schema, name: str, row: int, column: int) -> np.ndarray:
    """The chunk that `chunk_name` names, with at least three dimensions, or a DamageError."""
    path, dtype = chunk_name(schema, name, row, column), schema.variables[name].dtype
    try:
        chunk = chunks.decode(files.read_needed(path), dtype, schema.chunk_shape(name))
    except ValueError as error:
        raise DamageError(f"{files.label}/{path} is damaged: {error}") from None
    return np.atleast_3d(chunk)


class Draws:
    """The draws of one commit. They stay readable while the run goes on."""

    def __init__(self, files: Files, schema: Schema, commit: Commit) -> None:
        self.schema, self.count = schema, commit.draws
        self._files, self._commit = files, commit
        self._segments: dict[str, Bundle] = {}

    def __getstate__(self) -> dict[str, object]:
        return {**self.__dict__, "_segments": {}}

    def read(self, name: str, rows: range | None = None, part: range | None = None) -> np.ndarray:
        """Return a variable's (chain, draw, ...) values.

        `rows` selects among the draws that it keeps, and `part` along its next dimension.
        """
        _, length, *shape = self.schema.shape(name, self.count)
        rows = range(length) if rows is None else rows
        part = range(shape[0] if shape else 1) if part is None else part
        self._commit, values = following(
            self._files, self._commit, lambda commit: self._assemble(commit, name, rows, part)
        )
        return values if shape else values[:, :, 0]

    def _assemble(self, commit: Commit, name: str, rows: range, part: range) -> np.ndarray:
        variable = self.schema.variables[name]
        if rows.stop > variable.kept(commit.draws):
            raise DamageError(f"{self._files.label} went back to an earlier checkpoint: reopen it")
        shape = (self.schema.chains, len(rows), len(part), *variable.shape[1:])
        values = np.empty(shape, variable.dtype)
        missing = np.ones(len(rows), bool)
        for segment in commit.segments:
            held = range(variable.kept(segment["start"]), variable.kept(segment["stop"]))
            target, source = _overlap(rows, held)
            if target.start < target.stop:
                array = np.atleast_3d(self._segment(bundle_name("draws", segment))[name])
                values[:, target] = array[:, source, part.start : part.stop]
                missing[target] = False
        height, width = variable.kept(self.schema.chunk_draws), self.schema.chunk_width
        for row in np.unique((rows.start + np.flatnonzero(missing)) // height):
            target, source = _overlap(rows, range(row * height, (row + 1) * height))
            for column in range(part.start // width, -(-part.stop // width)):
                across, within = _overlap(part, range(column * width, (column + 1) * width))
                chunk = read_chunk(self._files, self.schema, name, row, column)
                values[:, target, across] = chunk[:, source, within]
        return values

    def _segment(self, name: str) -> Bundle:
        if name not in self._segments:
            self._segments[name] = Bundle(self._files, name)
        return self._segments[name]


def _overlap(wanted: range, held: range) -> tuple[slice, slice]:
    """Where the common part lies in each of the two."""
    start = max(wanted.start, held.start)
    stop = max(start, min(wanted.stop, held.stop))
    return (
        slice(start - wanted.start, stop - wanted.start),
        slice(start - held.start, stop - held.start),
    )
