"""The hyperparameters of Heydari et al., Table 1, and users' changes to them.

Names follow the paper's symbols: `eta_tau_K_p` is its eta^{tau,K,p}. Every hyperparameter that
sets a spread is a precision.
"""

import difflib
import math
import os
import tomllib
from collections.abc import Mapping
from typing import Any

from qfaray.errors import InputError
from qfaray.vocabulary import LOG_R_MAX, Location

PriorsSource = Location | Mapping[str, Any] | None

# The priors of what the paper's model lacks. The plates' slopes and surfaces have these standard
# deviations. Those of the plates' levels and inocula are learnt, and `_sd` scales their prior.
_TERMS = {
    "plate_sd": 0.03,
    "slope_sd": 0.3,
    "surface_sd": 0.1,
    "eta_edge": 10.0,
    "failure_mu": -4.0,  # this and the next act only in runs of release 1.1.0
    "eta_failure": 1.0,
}
_DEFAULTS_OF_1_1 = {"slope_sd": 0.1, "surface_sd": 0.03}  # where they differ from today's
_SHM = _TERMS | {
    "r_max": math.exp(LOG_R_MAX),
    "inoculum_sd": 0.3,
    "failed_K_mu": -5.0,
    "eta_failed_K": 0.16,
    "failed_r_mu": 1.0,
    "eta_failed_r": 1.0,
    "P_mu": -9.03928728018792,
    "eta_P": 0.469209463148874,
    "K_mu": -2.01259579112252,
    "eta_K_p": 0.032182397822033,
    "r_mu": 0.97398228941848,
    "eta_r_p": 0.133208648543871,
    "eta_K_o": -0.79421175992029,
    "psi_K_o": 0.610871036009521,
    "eta_r_o": 0.468382435659566,
    "psi_r_o": 0.0985295312016232,
    "nu_mu": 19.8220570630669,
    "eta_nu_p": 0.0174869367984725,
    "eta_nu": -0.834166609695065,
    "psi_nu": 0.855886535578262,
    "tau_K_mu": 2.20064039227566,
    "eta_tau_K_p": 0.0239817523340161,
    "eta_tau_K": 2.20064039227566,
    "psi_tau_K": 0.0239817523340161,
    "tau_r_mu": 3.64993037268256,
    "eta_tau_r_p": 0.0188443648965434,
    "eta_tau_r": 3.64993037268256,
    "psi_tau_r": 0.0188443648965434,
}
_JHM = _SHM | {
    "alpha_mu": 0.0,
    "eta_alpha": 0.25,
    "beta_mu": 0.0,
    "eta_beta": 0.25,
    "eta_gamma": -0.79421175992029,
    "psi_gamma": 0.610871036009521,
    "eta_omega": 0.468382435659566,
    "psi_omega": 0.0985295312016232,
    "p": 0.05,
    "eta_p": 0.25,
}
_IHM = _TERMS | {
    "Z_mu": 3.65544229414228,
    "eta_Z_p": 0.697331530063874,
    "eta_Z": 0.104929506383255,
    "psi_Z": 0.417096744759774,
    "nu_mu": 2.60267545154548,
    "eta_nu_p": 0.0503202367841729,
    "eta_nu": 0.101545024587153,
    "psi_nu": 2.45077729037385,
    "alpha_mu": 0.0,
    "eta_alpha": 0.309096075088720,
    "eta_gamma": 0.104929506383255,
    "psi_gamma": 0.417096744759774,
    "p": 0.05,
    "eta_p": 0.25,
}
DEFAULT_PRIORS = {"shm": _SHM, "ihm": _IHM, "jhm": _JHM}

# Each global has a Normal prior: the names of its mean and of its precision.
NORMAL_PRIORS = {
    "log_P": ("P_mu", "eta_P"),
    "alpha": ("alpha_mu", "eta_alpha"),
    "beta": ("beta_mu", "eta_beta"),
    "log_K_p": ("K_mu", "eta_K_p"),
    "log_r_p": ("r_mu", "eta_r_p"),
    "log_Z_p": ("Z_mu", "eta_Z_p"),
    "log_sigma_K_o": ("eta_K_o", "psi_K_o"),
    "log_sigma_r_o": ("eta_r_o", "psi_r_o"),
    "log_sigma_Z": ("eta_Z", "psi_Z"),
    "log_sigma_gamma": ("eta_gamma", "psi_gamma"),
    "log_sigma_omega": ("eta_omega", "psi_omega"),
    "nu_p": ("nu_mu", "eta_nu_p"),
    "log_sigma_nu": ("eta_nu", "psi_nu"),
    "tau_K_p": ("tau_K_mu", "eta_tau_K_p"),
    "log_sigma_tau_K": ("eta_tau_K", "psi_tau_K"),
    "tau_r_p": ("tau_r_mu", "eta_tau_r_p"),
    "log_sigma_tau_r": ("eta_tau_r", "psi_tau_r"),
    "logit_failure": ("failure_mu", "eta_failure"),
}
_PRECISIONS = {precision for _, precision in NORMAL_PRIORS.values()}
_PRECISIONS |= {"eta_edge", "eta_failed_K", "eta_failed_r", "eta_p"}
_LOWEST_R_MAX = 1.0


def resolve_priors(
    model: str, source: PriorsSource = None, *, p: float | None = None, staged: bool = False
) -> dict[str, float]:
    """The defaults of `model`, changed by a TOML file or a mapping, and then by `p`.

    Values stand at the top level or in a table named after their model. The SHM and the IHM
    share names with different meanings, so a `staged` analysis accepts only the tables.
    """
    where, changes = _load(source)
    tables = {name: changes.pop(name) for name in list(changes) if name in DEFAULT_PRIORS}
    if staged and "r_max" in changes:  # only the SHM has it
        tables["shm"] = {"r_max": changes.pop("r_max"), **tables.get("shm", {})}
    if staged and changes:
        raise InputError(
            f"{where}: {next(iter(changes))} must stand under [shm] or [ihm], "
            "since the two-stage analysis fits both models"
        )
    if tables and not changes and model not in tables and not staged:
        raise InputError(f"{where}: has [{next(iter(tables))}] but nothing for the {model.upper()}")
    own = tables.get(model, {})
    if not isinstance(own, Mapping):
        raise InputError(f"{where}: {model} must be a table of values, written [{model}]")
    priors = dict(DEFAULT_PRIORS[model])
    for name, value in {**changes, **own}.items():
        priors[name] = _checked(where, model, name, value)
    if p is not None:
        priors["p"] = _checked("--p", model, "p", p)
    return priors


def _load(source: PriorsSource) -> tuple[str, dict[str, Any]]:
    if source is None or isinstance(source, Mapping):
        return "priors", dict(source or {})
    # Imported late, since actors load this module and read no files.
    from qfaray.screens.files.decoding import read_text

    where = os.fspath(source)
    try:
        return where, tomllib.loads(read_text(source).replace("\xa0", " "))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{where}: not valid TOML: {error}") from error


def _checked(where: str, model: str, name: str, value: object) -> float:
    known = DEFAULT_PRIORS[model]
    if name not in known:
        close = difflib.get_close_matches(name, known, n=1)
        hint = f"Did you mean {close[0]}?" if close else f"Its names are {', '.join(known)}."
        raise InputError(f"{where}: the {model.upper()} has no hyperparameter {name}. {hint}")
    if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
        raise InputError(f"{where}: {name} must be a finite number, not {value!r}")
    if name in _PRECISIONS and value <= 0:
        raise InputError(f"{where}: {name} is a precision and must be above 0, not {value}")
    if name.endswith("_sd") and value <= 0:
        raise InputError(f"{where}: {name} is a spread and must be above 0, not {value}")
    if name == "r_max" and value < _LOWEST_R_MAX:
        raise InputError(f"{where}: r_max is a rate a day and must be at least 1, not {value}")
    if name == "p" and not 0 < value < 1:
        raise InputError(f"{where}: p is a probability and must lie between 0 and 1, not {value}")
    return float(value)


def with_former_defaults(priors: Mapping[str, Any], stored: Mapping[str, Any]) -> dict[str, Any]:
    """Return `priors`, but with release 1.1.0's default wherever `stored` has that for today's.

    The result equals `stored` if both were resolved from the same choices of the user.
    """
    found = dict(priors)
    for name, value in priors.items():
        if isinstance(value, Mapping):  # a stage's table
            found[name] = with_former_defaults(value, stored.get(name, {}))
        elif name in _DEFAULTS_OF_1_1 and value == _TERMS[name]:
            found[name] = stored[name] if stored.get(name) == _DEFAULTS_OF_1_1[name] else value
    return found
