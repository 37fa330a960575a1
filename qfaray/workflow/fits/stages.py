"""Creates runs, and gives the engine each model of a run in turn."""

import importlib.metadata
import logging
import platform
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from qfaray.analysis.fitness import fitness_table, rescaled_priors, scale_warning
from qfaray.analysis.provenance import quietly
from qfaray.engine.protocol import Model, schema_of
from qfaray.errors import InputError
from qfaray.models import registry
from qfaray.models.paper.priors import PriorsSource, resolve_priors
from qfaray.models.paper.terms import Terms
from qfaray.screens.observations import POSITION_COLUMNS, has_stand_ins, to_observations
from qfaray.store.documents import Document
from qfaray.store.files import Files
from qfaray.store.manifest import MANIFEST, create_run, read_manifest, stage_files, write_manifest
from qfaray.store.reader import StoredRun
from qfaray.vocabulary import CONDITIONS, LEARN
from qfaray.workflow.options import FitOptions

TWO_STAGE = "two-stage"
_LAST = "ihm"
_THINNING = {"culture": 20}
_log = logging.getLogger(__name__)


def versions() -> dict[str, str]:
    """Return the versions that must match for one seed to give the same draws."""
    found = {name: importlib.metadata.version(name) for name in ("qfaray", "numpy", "numba")}
    return found | {"python": platform.python_version(), "machine": platform.machine()}


def priors_of(model: str, source: PriorsSource, p: float | str | None) -> dict[str, Any]:
    """Return the hyperparameters: for the two-stage analysis, a table for each of its models."""
    if isinstance(p, str) and p != LEARN:
        raise InputError(f"p must be a probability or {LEARN!r}, not {p!r}")
    fixed = None if isinstance(p, str) else p
    if model != TWO_STAGE:
        return registry.function_of(model, "priors")(model, source, p=fixed)
    return {
        "shm": resolve_priors("shm", source, staged=True),
        "ihm": resolve_priors("ihm", source, p=fixed, staged=True),
    }


def new_settings(
    options: FitOptions,
    priors: Mapping[str, object],
    terms: Terms,
    observations: xr.Dataset,
    **others: object,
) -> Document:
    """Return the settings that a new run stores. `others` are further entries."""
    return asdict(options.sampling) | {
        "priors": dict(priors),
        "terms": asdict(terms),
        "inputs": observations.attrs.get("inputs"),
        **{name: x for name, x in observations.attrs.items() if name in ("measure", "checksums")},
        "goal": asdict(options.execution.goal),
        "versions": versions(),
        **others,
    }


def usable_terms(terms: Terms, observations: xr.Dataset) -> Terms:
    """Return the terms, without plate effects if they would change nothing.

    Where the plates have no names, this warns of what is left of their effects. It refuses failed
    spots among cultures that stand in for a fitness report.
    """
    if terms.failed_spots and has_stand_ins(observations):
        raise InputError(
            "--failed-spots needs the measured fitness of each culture, but a fitness report holds "
            "only each ORF's mean and variance. Leave the flag out, or give the cultures' own table"
        )
    if not terms.plate_effects or (observations["plate"].values != "").any():
        return terms
    placed = bool(observations["row"].values.any())
    curves = "time" in observations
    gains = ["gives each screen its own inoculum P"] * curves
    gains += ["treats each screen as one plate, for the effects of position"] * placed
    _log.warning(
        "The plates have no names, so --plate-effects %s.",
        f"only {' and '.join(gains)}" if gains else "has nothing to work on, and is left out",
    )
    return replace(terms, plate_effects=bool(gains))


def create(files: Files, model: str, observations: xr.Dataset, settings: Document) -> None:
    """Write a new run's manifest and observations. A two-stage run also gets both of its SHMs."""
    if model != TWO_STAGE:
        _create_stage(files, model, observations, settings)
        return
    for screen in CONDITIONS:
        own = settings | {
            "priors": settings["priors"]["shm"],
            "terms": settings["terms"] | {"learn_p": False},
        }
        place = stage_files(files, screen)
        thin = _create_stage(place, "shm", _alone(observations, screen), own, screen)["thin"]
    settings = settings | {"thin": thin, "default_thin": settings["thin"] is None}
    write_manifest(files, model, settings, stages=[*CONDITIONS, _LAST])


def remaining_stages(files: Files) -> Iterator[tuple[str | None, Files]]:
    """Yield the name and the files of the current stage and of each later one.

    The IHM's stage is created from the results of the SHMs, so finish each before taking the next.
    """
    run = StoredRun(files)
    if not (order := read_manifest(files).get("stages")):
        yield None, files
        return
    for stage in order[max(0, len(run.stages) - 1) :]:
        place = stage_files(files, stage)
        if stage == _LAST and MANIFEST not in place.names():
            fitnesses = _fitnesses(run)
            terms = usable_terms(Terms.of(run.settings), fitnesses)
            own = run.settings | {"priors": run.settings["priors"]["ihm"], "terms": asdict(terms)}
            if own.get("default_thin"):
                own["thin"] = None
            _create_stage(place, "ihm", fitnesses, own, stage)
        yield stage, place


def model_of(name: str, observations: xr.Dataset, settings: Document) -> Model:
    """Return the registered model, bound to a run's observations and settings."""
    priors, seed, warmup = (settings[key] for key in ("priors", "seed", "warmup"))
    build = registry.function_of(name, "build")
    return build(name, observations, priors, seed=seed, warmup=warmup, terms=Terms.of(settings))


def compiler_of(model: str) -> Callable[[], None]:
    """Return the function that compiles a model's sampler, for actors to call while they wait."""
    return registry.function_of(_LAST if model == TWO_STAGE else model, "compile")


def _create_stage(
    files: Files, name: str, observations: xr.Dataset, settings: Document, stage: str | None = None
) -> Document:
    """Returns the settings, with the model's defaults filled in."""
    if "Z_mu" in (given := settings["priors"]):
        fitnesses = observations["fitness"].values
        if (priors := rescaled_priors(fitnesses, given)) != given:
            settings = settings | {"priors": priors, "given_priors": given}
            _log.info(
                "The IHM's priors are moved to this measure's scale, about %.3g.",
                np.exp(priors["Z_mu"]),
            )
        if unsuited := scale_warning(fitnesses, priors):
            _log.warning("%s", unsuited)
    model = model_of(name, observations, settings)
    observations = observations.assign(model.estimates)
    schema = schema_of(model, settings["chains"], observations.sizes, _THINNING)
    thin = settings["thin"] or model.thin
    offers = registry.offers(name)._asdict()
    settings = settings | {"warmup": model.warmup, "thin": thin, "offers": offers}
    create_run(files, name, settings, observations, schema, stage)
    return settings


def _positions(observations: xr.Dataset) -> list[str]:
    """Return the columns of position that a run has. Those of release 1.0.0 lack some."""
    return [name for name in POSITION_COLUMNS if name in observations]


def _alone(pair: xr.Dataset, screen: str) -> xr.Dataset:
    """One screen of a pair, as the SHM takes it."""
    culture = np.repeat(np.arange(pair.sizes["culture"]), pair["time_points"].values)
    own = pair["condition"].values[pair["culture_condition"].values][culture] == screen
    orf = pair["culture_orf"].values[culture[own]]
    table = pd.DataFrame(
        {name: pair[name].values[orf] for name in ("orf", "gene")}
        | {name: pair[name].values[culture[own]] for name in ("culture_name", *_positions(pair))}
        | {name: pair[name].values[own] for name in ("time", "density")}
    )
    return to_observations({"screen": table.rename(columns={"culture_name": "culture"})})


def _fitnesses(run: StoredRun) -> xr.Dataset:
    tables = {}
    for screen in CONDITIONS:
        stage = run.stages[screen]
        with quietly():
            table, observations = fitness_table(stage), stage.observations()
        positions = {name: observations[name].values for name in _positions(observations)}
        tables[screen] = table.assign(fitness=table[run.settings["measure"]], **positions)
    return to_observations(tables)
