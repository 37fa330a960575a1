"""posterior/, the plain Zarr group into which committed draws are gathered."""

import json
from collections.abc import Iterator

import numpy as np

from qfaray.store import chunks
from qfaray.store.bundles import Bundle
from qfaray.store.draws import Draws, chunk_name
from qfaray.store.files import Files
from qfaray.store.manifest import OBSERVATIONS
from qfaray.store.schema import Schema


def coordinates(files: Files, schema: Schema, draws: int) -> dict[str, np.ndarray]:
    """The labels along every dimension of the variables."""
    observations = Bundle(files, OBSERVATIONS)
    labels = {"chain": np.arange(schema.chains)}
    for variable in schema.variables.values():
        labels[variable.draw_dimension] = np.arange(0, draws, variable.every)
        for dimension in variable.dimensions:
            if dimension not in labels:
                labels[dimension] = observations[dimension]
    return labels


def chunk_files(draws: Draws, start: int) -> Iterator[tuple[str, bytes]]:
    """The name and content of each chunk that begins at draw `start`, padded where draws end."""
    schema = draws.schema
    stop = min(start + schema.chunk_draws, draws.count)
    for name, variable in schema.variables.items():
        values = np.atleast_3d(draws.read(name, range(variable.kept(start), variable.kept(stop))))
        for column, first in enumerate(range(0, values.shape[2], schema.chunk_width)):
            piece = values[:, :, first : first + schema.chunk_width]
            chunk = np.atleast_3d(np.zeros(schema.chunk_shape(name), variable.dtype))
            chunk[:, : piece.shape[1], : piece.shape[2]] = piece
            path = chunk_name(schema, name, start // schema.chunk_draws, column)
            yield path, chunks.encode(chunk)


def metadata_files(files: Files, schema: Schema, draws: int) -> Iterator[tuple[str, bytes]]:
    """The name and content of each file that lets posterior/ open without qfaray."""
    arrays = {}
    for name, labels in coordinates(files, schema, draws).items():
        yield f"posterior/{name}/{chunks.chunk_key([0])}", chunks.encode(labels)
        arrays[name] = chunks.array_metadata(labels.dtype, labels.shape, labels.shape, [name])
    for name, variable in schema.variables.items():
        arrays[name] = chunks.array_metadata(
            np.dtype(variable.dtype),
            schema.shape(name, draws),
            schema.chunk_shape(name),
            variable.all_dimensions,
        )
    for name, metadata in arrays.items():
        yield f"posterior/{name}/zarr.json", json.dumps(metadata).encode()
    consolidated = {"kind": "inline", "must_understand": False, "metadata": arrays}
    group = chunks.GROUP | {"consolidated_metadata": consolidated}
    yield "posterior/zarr.json", json.dumps(group).encode()
