"""The draws of chosen parameters, one number at a time."""

import itertools
from collections.abc import Sequence

import numpy as np

from qfaray.analysis.summary import select
from qfaray.errors import InputError
from qfaray.models.priors import NORMAL_PRIORS
from qfaray.store.reader import StoredRun

_MOST_PANELS = 48


def parameter_draws(
    run: StoredRun, parameters: str | Sequence[str] | None = None
) -> dict[str, np.ndarray]:
    """(chain, draw) arrays, named and chosen as in `summary`: by default, the globals."""
    posterior = run.posterior()
    found: dict[str, np.ndarray] = {}
    parameters = [parameters] if isinstance(parameters, str) else parameters
    for parameter in parameters or [name for name in NORMAL_PRIORS if name in posterior]:
        variable = select(run, posterior, parameter)
        labels = list(itertools.product(*(variable[name].values for name in variable.dims[2:])))
        if len(found) + len(labels) > _MOST_PANELS:
            raise InputError(
                f"with {parameter} there would be {len(found) + len(labels):,} panels, and "
                f"{_MOST_PANELS} is the limit. Choose single elements, as in K_o[RAD9]"
            )
        draws = variable.values.reshape(*variable.shape[:2], len(labels))
        for index, label in enumerate(labels):
            name = f"{variable.name}[{', '.join(label)}]" if label else str(variable.name)
            found[name] = draws[:, :, index]
    return found
