"""The draws of chosen parameters, one number at a time."""

from collections.abc import Sequence

import numpy as np

from qfaray.analysis.parameters import main_globals
from qfaray.analysis.summary import element_names, select
from qfaray.errors import InputError
from qfaray.store.reader import StoredRun

MOST_PANELS = 48


def parameter_draws(
    run: StoredRun, parameters: str | Sequence[str] | None = None
) -> dict[str, np.ndarray]:
    """(chain, draw) arrays, named and chosen as in `summary`: by default, the main globals."""
    posterior = run.posterior()
    found: dict[str, np.ndarray] = {}
    parameters = [parameters] if isinstance(parameters, str) else parameters
    for parameter in parameters or main_globals(posterior):
        variable = select(run, posterior, parameter)
        labels = element_names(variable)
        if parameters and len(found) + len(labels) > MOST_PANELS:
            raise InputError(
                f"with {parameter} there would be {len(found) + len(labels):,} panels, and "
                f"{MOST_PANELS} is the limit. Choose single elements, as in K_o[RAD9]"
            )
        draws = variable.values.reshape(*variable.shape[:2], len(labels))
        found |= {name: draws[:, :, index] for index, name in enumerate(labels)}
    return found
