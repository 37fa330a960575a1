"""Committed draws as a lazy xarray Dataset."""

from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from qfaray.store.draws import Draws


def lazy_dataset(draws: Draws, coordinates: dict[str, np.ndarray]) -> xr.Dataset:
    variables = {
        name: xr.Variable(variable.all_dimensions, indexing.LazilyIndexedArray(_Array(draws, name)))
        for name, variable in draws.schema.variables.items()
    }
    return xr.Dataset(variables, coordinates)


class _Array(BackendArray):
    def __init__(self, draws: Draws, name: str) -> None:
        self._draws, self._name = draws, name
        self.shape = draws.schema.shape(name, draws.count)
        self.dtype = np.dtype(draws.schema.variables[name].dtype)

    def __getitem__(self, key: Any) -> np.ndarray:
        support = indexing.IndexingSupport.OUTER
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[Any, ...]) -> np.ndarray:
        """Read the smallest box of draws and ORFs around the selection, and select within it."""
        wanted = [np.arange(size)[index] for size, index in zip(self.shape, key, strict=True)]
        shape = [index.size for index in wanted if index.ndim]
        if 0 in shape:
            return np.empty(shape, self.dtype)
        box = {
            axis: range(int(index.min()), int(index.max()) + 1)
            for axis, index in enumerate(wanted)
            if axis in (1, 2)
        }
        values = self._draws.read(self._name, box[1], box.get(2))
        for axis, index in enumerate(wanted):
            within = np.atleast_1d(index) - (box[axis].start if axis in box else 0)
            if not np.array_equal(within, np.arange(values.shape[axis])):
                values = values.take(within, axis)
        return values.reshape(shape)
