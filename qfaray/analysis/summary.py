"""Posterior summaries and convergence statistics of chosen parameters."""

import difflib
import itertools
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from qfaray.analysis.contents import PLATE
from qfaray.analysis.parameters import description, main_globals, plate_parameters
from qfaray.analysis.provenance import with_provenance
from qfaray.diagnostics.convergence import convergence
from qfaray.errors import InputError, QfarayError

if TYPE_CHECKING:
    from qfaray.store.reader import StoredRun

INTERVAL = (0.025, 0.975)


def summary(run: "StoredRun", *, parameters: str | Sequence[str] | None = None) -> pd.DataFrame:
    """Return a row for each of `parameters`, by default the globals and then each plate's own.

    A name stands for all its elements (`K_o`), or has labels as in the table (`K_o[YAL002W]`,
    `log_nu[YAL002W, query]`, `log_nu[query]`), where a gene's name may replace its ORF.
    """
    posterior = run.posterior()
    if isinstance(parameters, str):
        parameters = [parameters]
    parameters = parameters or [*main_globals(posterior), *plate_parameters(posterior)]
    chosen = [select(run, posterior, parameter) for parameter in parameters]
    table = pd.concat([_summarise(variable) for variable in chosen], ignore_index=True)
    draws = max(variable.shape[1] for variable in chosen)
    return with_provenance(table, run, chains=posterior.sizes["chain"], draws=draws)


def select(run: "StoredRun", posterior: xr.Dataset, parameter: str) -> xr.DataArray:
    """Return the draws of a parameter, or of those of its elements that its labels name."""
    name, _, labels = parameter.strip().removesuffix("]").partition("[")
    if name not in posterior.data_vars:
        known = sorted(map(str, posterior.data_vars))
        close = difflib.get_close_matches(name, known, n=1)
        hint = f"Did you mean {close[0]}?" if close else f"It has {', '.join(known)}."
        raise InputError(f"this run has no parameter {name!r}. {hint}")
    variable = posterior[name]
    if not labels:
        return variable
    genes = run.observations()["gene"].values
    # Some names hold a comma themselves, as ARG5,6 does.
    for parts in ([labels], labels.rsplit(",", 1)):
        places = [_find(variable, genes, part.strip()) for part in parts]
        if all(places):
            return variable.isel({key: value for place in places for key, value in place.items()})
    raise InputError(f"this run has no {parameter}: {labels!r} names none of {name}'s elements")


def element_names(variable: xr.DataArray) -> list[str]:
    """Return a name for each number in a draw, as ArviZ writes it."""
    labels = itertools.product(*(map(str, variable[name].values) for name in variable.dims[2:]))
    return [f"{variable.name}[{', '.join(at)}]" if at else str(variable.name) for at in labels]


def _find(variable: xr.DataArray, genes: np.ndarray, label: str) -> dict[str, np.ndarray]:
    names = [(str(dimension), variable[dimension].values) for dimension in variable.dims[2:]]
    if "orf" in variable.dims:
        names.append(("orf", genes))
    if PLATE in variable.dims:
        names.append((PLATE, np.array([name.partition(":")[2] for name in variable[PLATE].values])))
    for dimension, values in names:
        matches = np.flatnonzero([str(value).upper() == label.upper() for value in values])
        if len(matches):
            return {dimension: matches}
    return {}


def _summarise(variable: xr.DataArray) -> pd.DataFrame:
    chains, length = variable.shape[:2]
    if not length:
        raise QfarayError(f"no draws of {variable.name} have been kept yet")
    draws = variable.values.reshape(chains, length, -1)
    pooled = draws.reshape(chains * length, -1)
    statistics = convergence(draws)
    low, median, high = np.quantile(pooled, [INTERVAL[0], 0.5, INTERVAL[1]], axis=0)
    return pd.DataFrame(
        {
            "parameter": element_names(variable),
            "mean": pooled.mean(axis=0, dtype=float),
            "sd": pooled.std(axis=0, ddof=1, dtype=float) if len(pooled) > 1 else np.nan,
            **{name: statistics[name] for name in ("ess_bulk", "r_hat", "ess_tail", "mcse_mean")},
            "low": low,
            "median": median,
            "high": high,
            "description": description(str(variable.name)),
        }
    )
