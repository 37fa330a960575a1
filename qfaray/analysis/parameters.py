"""Which parameters of a run are its globals, and what each parameter means in plain words."""

import xarray as xr

from qfaray.analysis.contents import PLATE
from qfaray.models.paper.priors import NORMAL_PRIORS

_LESS = "(log precision: higher means less)"
_DESCRIPTIONS = {
    "log_P": "Density at inoculation (log)",
    "alpha": "Query against control in K, or in the fitness measure, for every strain (log ratio)",
    "beta": "Query against control in growth rate, for every strain (log ratio)",
    "log_K_p": "A typical strain's carrying capacity K (log)",
    "log_r_p": "A typical strain's growth rate r (log)",
    "log_Z_p": "A typical strain's fitness (log)",
    "log_sigma_K_o": f"How much the strains differ in K {_LESS}",
    "log_sigma_r_o": f"How much the strains differ in r {_LESS}",
    "log_sigma_Z": f"How much the strains differ in fitness {_LESS}",
    "log_sigma_gamma": f"How much an interaction changes K, or the fitness measure {_LESS}",
    "log_sigma_omega": f"How much an interaction changes r {_LESS}",
    "nu_p": f"How much noise a typical strain's measurements have {_LESS}",
    "log_sigma_nu": f"How much the noise of measurements differs from strain to strain {_LESS}",
    "tau_K_p": f"How much a typical strain's replicates scatter in K {_LESS}",
    "tau_r_p": f"How much a typical strain's replicates scatter in r {_LESS}",
    "log_sigma_tau_K": f"How much the scatter in K differs from strain to strain {_LESS}",
    "log_sigma_tau_r": f"How much the scatter in r differs from strain to strain {_LESS}",
    "logit_p": "The share of strains that interact (log odds)",
    "logit_failure": "The share of spots that failed (log odds)",
    "plate_log_P": "The plate's density at inoculation (log)",
    "K_o": "The strain's carrying capacity in the control (log)",
    "r_o": "The strain's growth rate in the control (log)",
    "Z": "The strain's fitness in the control (log)",
    "delta": "Whether the strain interacts (1) or not (0)",
    "gamma": "The strain's interaction in K, or in the fitness measure, if it has one (log ratio)",
    "omega": "The strain's interaction in r, if it has one (log ratio)",
    "log_tau_K": f"How much the strain's replicates scatter in K {_LESS}",
    "log_tau_r": f"How much the strain's replicates scatter in r {_LESS}",
    "log_nu": f"How much noise the strain's measurements have {_LESS}",
    "log_K": "The culture's carrying capacity (log)",
    "log_r": "The culture's growth rate (log)",
    "p": "The chance of a hit that no linked condition has, averaged over the conditions",
    "p_enhancer": "The chance of an enhancer, for a strain that is no hit in the linked condition",
    "p_suppressor": "The chance of a suppressor, for a strain that is no hit in the linked one",
    "p_shared": "The chance that a hit in the linked condition, if there is one, is one here too",
    "log_noise": "The scatter of a typical strain's replicates (log standard deviation)",
    "mu": "The strain's fitness over all conditions (0 is the typical strain's)",
    "sign": "Whether the strain is fitter (1) or sicker (-1) here than in its other conditions",
    "deviation": "How much fitter the strain is here than in its other conditions",
    "failed": "Whether the culture failed (1) or not (0)",
}
# The terms that stand once for each trait, by the start of their names.
_FAMILIES = {
    "log_sigma_plate_": f"How much the plates differ in {{}} {_LESS}",
    "log_sigma_slope_": f"How much the plates differ in what they do to sick strains' {{}} {_LESS}",
    "log_sigma_contrast_": (
        f"How much the plates differ in how far they set the {{}} of their screen's sick and fit "
        f"strains apart {_LESS}"
    ),
    "log_sigma_surface_": f"How much {{}} varies from place to place on a plate {_LESS}",
    "plate_": "What the plate does to {} (log ratio)",
    "edge_": "What lying on a plate's edge does to {} (log ratio)",
}
_TRAITS = {"Z": "fitness", "P": "their inoculum", "log_P": "their inoculum"}


def description(parameter: str) -> str:
    """Return what a parameter, or an element such as `K_o[RAD9]`, stands for, if that is known."""
    name = parameter.partition("[")[0]
    if name in _DESCRIPTIONS:
        return _DESCRIPTIONS[name]
    for start, words in _FAMILIES.items():
        if name.startswith(start):
            trait = name.removeprefix(start)
            return words.format(_TRAITS.get(trait, trait))
    return ""


def main_globals(posterior: xr.Dataset) -> list[str]:
    """Return the names of the globals, without the plates' own. The paper's come first."""
    found = [
        str(name)
        for name, variable in posterior.data_vars.items()
        if not {"orf", "culture", PLATE}.intersection(variable.dims)
    ]
    known = [name for name in NORMAL_PRIORS if name in found]
    return known + [name for name in found if name not in known]


def plate_parameters(posterior: xr.Dataset) -> list[str]:
    """Return the names of the parameters that have a value for each plate."""
    return [str(name) for name, variable in posterior.data_vars.items() if PLATE in variable.dims]
