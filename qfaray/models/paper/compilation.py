"""The kernels that Python calls, compiled or loaded before any chain starts."""

import gc
import inspect
from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from qfaray.models.paper.kernels import barrier, starting, sweep
from qfaray.models.paper.kernels.approximation import learning
from qfaray.models.paper.kernels.density import effects, hierarchy
from qfaray.models.paper.kernels.modes import search, tabulation
from qfaray.models.paper.kernels.moves import jumps
from qfaray.numerics import triangular

ENTRY_POINTS: tuple[Callable[..., Any], ...] = (
    sweep.sweep_blocks,
    search.search_blocks,
    jumps.survey_blocks,
    tabulation.tabulate,
    learning.learn,
    starting.fit_cultures,
    starting.start_blocks,
    starting.follow_globals,
    effects.draw_effects,
    hierarchy.derive,
    barrier.update_globals,
    barrier.propose_globals,
    barrier.decide,
    barrier.log_prior,
)
_SCALARS = {int: numba.int64, float: numba.float64, bool: numba.boolean}


def compile_entry_points() -> None:
    """numba makes millions of objects that stay alive, which the collector would keep searching."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        _compile_each()
    finally:
        if collecting:
            gc.enable()


def _compile_each() -> None:
    """Compile each entry point for the types that its annotations give."""
    for function in ENTRY_POINTS:
        kernel: Any = function
        hints = [each.annotation for each in inspect.signature(kernel.py_func).parameters.values()]
        kernel.compile(tuple(_SCALARS.get(hint) or hint._numba_type_ for hint in hints))
    triangular.factorise(np.ones((1, 1)))
    triangular.solve(np.ones((1, 1, 1)), np.ones((1, 1)), False)
