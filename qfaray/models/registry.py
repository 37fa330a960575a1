"""The models that qfaray can fit, and what a run of each offers.

To add a model, write a class that satisfies `Model` in `engine/protocol.py` and give it an entry in
`MODELS`. An entry names its functions as text, so that reading a run imports no sampler.
"""

import pkgutil
from collections.abc import Callable
from typing import Any, NamedTuple


class Offers(NamedTuple):
    """The kinds of result that a model gives. A run stores them in its settings."""

    curves: bool = False  # a fitted K and r for every culture
    interactions: bool = False  # a probability for every strain that it is a hit
    joint: bool = False  # the interactions are in K and r, and not in one measure of fitness
    conditions: bool = False  # any number of conditions, read through `analysis/conditions`


class Family(NamedTuple):
    """The functions that a family of models provides, each as "module:name".

    build(name, observations, priors, *, seed, warmup, terms) returns the engine's `Model`.
    priors(name, source, *, p) returns the hyperparameters, as the user has changed them.
    compile() compiles the sampler or loads it from the cache.
    """

    build: str
    priors: str
    compile: str


_PAPER = Family(
    build="qfaray.models.paper.build:build_model",
    priors="qfaray.models.paper.priors:resolve_priors",
    compile="qfaray.models.paper.build:compile_kernels",
)
_MHM = Family(
    build="qfaray.models.mhm.model:build_model",
    priors="qfaray.models.mhm.model:resolve_priors",
    compile="qfaray.models.mhm.model:compile_sweep",
)
MODELS = {
    "jhm": (_PAPER, Offers(curves=True, interactions=True, joint=True)),
    "shm": (_PAPER, Offers(curves=True)),
    "ihm": (_PAPER, Offers(interactions=True)),
    "mhm": (_MHM, Offers(interactions=True, conditions=True)),
}


def offers(model: str) -> Offers:
    """Return what a run of this model offers."""
    return MODELS[model][1]


def function_of(model: str, role: str) -> Callable[..., Any]:
    """Import and return one of the functions of the model's `Family`, such as "build"."""
    return pkgutil.resolve_name(getattr(MODELS[model][0], role))
