"""Bayesian hierarchical analysis of yeast QFA screens. `__all__` is the public interface.

Names are imported on first use, so that `import qfaray` loads neither Ray nor numba.
"""

import importlib
from typing import TYPE_CHECKING, Any

from qfaray.errors import InputError, QfarayError

if TYPE_CHECKING:
    from qfaray.api import plots
    from qfaray.api.analysing import analyse, analyze
    from qfaray.api.baselines import baseline
    from qfaray.api.comparing import compare, enrich
    from qfaray.api.fitting import fit_ihm, fit_jhm, fit_mhm, fit_shm, fit_two_stage, resume
    from qfaray.api.inputs import import_screen, simulate
    from qfaray.api.reports import serve, write_report
    from qfaray.workflow.fits.background import BackgroundFit
    from qfaray.workflow.results.runs import Run, open_run

__all__ = [
    "BackgroundFit",
    "InputError",
    "QfarayError",
    "Run",
    "analyse",
    "analyze",
    "baseline",
    "compare",
    "enrich",
    "fit_ihm",
    "fit_jhm",
    "fit_mhm",
    "fit_shm",
    "fit_two_stage",
    "import_screen",
    "open_run",
    "plots",
    "resume",
    "serve",
    "simulate",
    "write_report",
]

_HOMES = {
    "api.comparing": ("compare", "enrich"),
    "api.analysing": ("analyse", "analyze"),
    "workflow.fits.background": ("BackgroundFit",),
    "api.baselines": ("baseline",),
    "api.fitting": ("fit_ihm", "fit_jhm", "fit_mhm", "fit_shm", "fit_two_stage", "resume"),
    "api.inputs": ("import_screen", "simulate"),
    "api.reports": ("serve", "write_report"),
    "workflow.results.runs": ("Run", "open_run"),
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("qfaray")
    if name == "plots":
        return importlib.import_module("qfaray.api.plots")
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"qfaray.{module}"), name)
    raise AttributeError(f"module 'qfaray' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
