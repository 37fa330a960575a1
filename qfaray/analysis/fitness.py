"""Growth parameters and fitnesses from an SHM or JHM run, and whether the IHM can take them."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from qfaray.analysis.contents import (
    QUERY_TERMS,
    contents,
    culture_log_P,
    failure_probabilities,
    mean_of,
    screen_log_P,
)
from qfaray.analysis.provenance import with_provenance
from qfaray.errors import InputError, QfarayError
from qfaray.models.paper.priors import DEFAULT_PRIORS
from qfaray.screens.growth import fitness, mdp, mdr
from qfaray.vocabulary import CONDITIONS, check_choice

if TYPE_CHECKING:
    from qfaray.store.reader import StoredRun

_LEVELS = ("culture", "orf")
_SUITABLE_PRIOR_SDS = 2.5
# These hyperparameters are the logs of a fitness and of two precisions of fitnesses.
_POWERS_OF_SCALE = {"Z_mu": 1, "eta_Z": -2, "nu_mu": -2}


def fitness_table(
    run: "StoredRun", *, level: str = "culture", condition: str | None = None
) -> pd.DataFrame:
    """K, r, P, MDR, MDP and their product, for each culture or each ORF.

    They come from the posterior means of log K, log r and log P. A culture has its plate's P, and
    its probability of having `failed` if the model allows for that. A run of two screens has a
    `condition` column, and `condition` keeps one screen.
    """
    check_choice("level", level, _LEVELS)
    if not (has := contents(run)).curves:
        raise InputError(
            f"an {run.model.upper()} run has no growth curves; `qfaray hits` gives its fitnesses"
        )
    check_condition(run, condition)
    if has.staged:
        return _from_stages(run, level, [condition] if condition else list(CONDITIONS))
    means, observations = run.moments(), run.observations()
    table = (
        _cultures(means, observations) if level == "culture" else _orfs(means, observations, run)
    )
    if not has.interactions:
        table = table.drop(columns="condition")
    elif condition:
        table = table[table["condition"] == condition].reset_index(drop=True)
    return with_provenance(table, run, chains=means.attrs["chains"], draws=means.attrs["draws"])


def check_condition(run: "StoredRun", condition: str | None) -> None:
    if condition is None:
        return
    if not contents(run).interactions:
        raise InputError("an SHM run has only one screen, so it takes no condition")
    check_choice("condition", condition, CONDITIONS)


def with_measures(table: pd.DataFrame) -> pd.DataFrame:
    """Add MDR, MDP and fitness to a table of K, r and P."""
    K, r, P = table["K"], table["r"], table["P"]
    return table.assign(MDR=mdr(K, r, P), MDP=mdp(K, P), fitness=fitness(K, r, P))


def scale_warning(fitnesses: np.ndarray, priors: Mapping[str, float]) -> str | None:
    """Return why the IHM's `priors` do not suit these fitnesses, or None if they do."""
    if not (np.asarray(fitnesses) > 0).any():
        return "No fitness is above 0, but the IHM describes positive fitnesses."
    if not (shift := _shift_of_scale(fitnesses, priors)):
        return None
    return (
        f"The IHM's priors suit fitnesses of about {math.exp(priors['Z_mu']):.3g}, but a healthy "
        f"culture here has about {math.exp(priors['Z_mu'] + shift):.3g}. A new fit adapts them, "
        "unless --priors sets Z_mu, eta_Z or nu_mu."
    )


def rescaled_priors(fitnesses: np.ndarray, priors: Mapping[str, float]) -> dict[str, float]:
    """Return the IHM's priors, moved to the scale of these fitnesses if they are far from it.

    Priors whose scale the user has set are left alone.
    """
    if any(priors[name] != DEFAULT_PRIORS["ihm"][name] for name in _POWERS_OF_SCALE):
        return dict(priors)
    shift = _shift_of_scale(fitnesses, priors)
    return {**priors, **{n: priors[n] + power * shift for n, power in _POWERS_OF_SCALE.items()}}


def _shift_of_scale(fitnesses: np.ndarray, priors: Mapping[str, float]) -> float:
    """Return the log of a healthy fitness over the prior's, or 0 if the prior allows for it."""
    if not (alive := np.asarray(fitnesses)[np.asarray(fitnesses) > 0]).size:
        return 0.0
    # The upper quartile is that of healthy control cultures, however sick the query is.
    shift = math.log(np.quantile(alive, 0.75)) - priors["Z_mu"]
    return shift if abs(shift) > _SUITABLE_PRIOR_SDS / math.sqrt(priors["eta_Z_p"]) else 0.0


def _cultures(moments: xr.Dataset, observations: xr.Dataset) -> pd.DataFrame:
    orf = observations["culture_orf"].values
    table = pd.DataFrame(
        {
            "orf": observations["orf"].values[orf],
            "gene": observations["gene"].values[orf],
            "condition": observations["condition"].values[observations["culture_condition"].values],
            "culture": observations["culture_name"].values,
            "K": np.exp(mean_of(moments, "log_K")),
            "r": np.exp(mean_of(moments, "log_r")),
            "P": np.exp(culture_log_P(moments, observations)),
        }
    )
    table, failed = with_measures(table), failure_probabilities(moments)
    return table if failed is None else table.assign(failed=failed)


def _orfs(moments: xr.Dataset, observations: xr.Dataset, run: "StoredRun") -> pd.DataFrame:
    posterior = run.posterior().isel(draw=slice(moments.attrs["draws"]))
    conditions = observations["condition"].values
    columns = {
        "orf": np.repeat(observations["orf"].values, len(conditions)),
        "gene": np.repeat(observations["gene"].values, len(conditions)),
        "condition": np.tile(conditions, observations.sizes["orf"]),
    }
    for trait, (shift, effect) in QUERY_TERMS.items():
        logs = [mean_of(moments, f"{trait}_o")]
        if effect in posterior:
            interaction = posterior["delta"].values * posterior[effect].values
            logs.append(logs[0] + mean_of(moments, shift) + interaction.mean((0, 1), dtype=float))
        columns[trait] = np.exp(np.stack(logs, axis=1)).ravel()
    columns["P"] = np.tile(np.exp(screen_log_P(moments, observations)), observations.sizes["orf"])
    return with_measures(pd.DataFrame(columns))


def _from_stages(run: "StoredRun", level: str, conditions: list[str]) -> pd.DataFrame:
    stages, tables = run.stages, []
    for condition in conditions:
        if condition not in stages:
            raise QfarayError(f"the SHM of the {condition} screen has not begun yet")
        tables.append(fitness_table(stages[condition], level=level))
        tables[-1].insert(2, "condition", condition)
    table = pd.concat(tables).sort_values("orf", kind="stable", ignore_index=True)
    table.attrs = tables[0].attrs | {
        "model": run.model,
        "draws": min(part.attrs["draws"] for part in tables),
        "converged": all(part.attrs["converged"] for part in tables),
    }
    return table
