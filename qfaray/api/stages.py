"""Creates runs, and gives the engine each model of a run in turn."""

import importlib.metadata
import logging
import platform
from collections.abc import Iterator, Mapping
from dataclasses import asdict

import numpy as np
import pandas as pd
import xarray as xr

from qfaray.analysis.fitness import fitness_table, scale_warning
from qfaray.analysis.provenance import quietly
from qfaray.api.options import FitOptions
from qfaray.engine.protocol import Model
from qfaray.engine.variables import schema_of
from qfaray.models import build
from qfaray.screens.observations import POSITION_COLUMNS, to_observations
from qfaray.store.documents import Document
from qfaray.store.files import Files
from qfaray.store.manifest import MANIFEST, create_run, stage_files, write_manifest
from qfaray.store.reader import StoredRun
from qfaray.vocabulary import CONDITIONS

TWO_STAGE = "two-stage"
_LAST = "ihm"
_THINNING = {"culture": 20}
_log = logging.getLogger(__name__)


def versions() -> dict[str, str]:
    """What has to be the same for one seed to give the same draws."""
    found = {name: importlib.metadata.version(name) for name in ("qfaray", "numpy", "numba")}
    return found | {"python": platform.python_version(), "machine": platform.machine()}


def new_settings(options: FitOptions, priors: Mapping[str, object], **others: object) -> Document:
    return asdict(options.sampling) | {
        "thin": options.sampling.thin or build.DEFAULT_THIN,
        "priors": dict(priors),
        "goal": asdict(options.sitting.goal),
        "versions": versions(),
        **others,
    }


def create(files: Files, model: str, observations: xr.Dataset, settings: Document) -> None:
    if model != TWO_STAGE:
        return _create_stage(files, model, observations, settings)
    for screen in CONDITIONS:
        own = settings | {"priors": settings["priors"]["shm"]}
        _create_stage(stage_files(files, screen), "shm", _alone(observations, screen), own, screen)
    return write_manifest(files, model, settings, stages=[*CONDITIONS, _LAST])


def remaining_stages(files: Files) -> Iterator[tuple[str | None, Files]]:
    """The current stage and those after it. Ask for one only when the one before has finished."""
    run = StoredRun(files)
    if run.model != TWO_STAGE:
        yield None, files
        return
    order = [*CONDITIONS, _LAST]
    for stage in order[max(0, len(run.stages) - 1) :]:
        place = stage_files(files, stage)
        if stage == _LAST and MANIFEST not in place.names():
            own = run.settings | {"priors": run.settings["priors"]["ihm"]}
            _create_stage(place, "ihm", _fitnesses(run), own, stage)
        yield stage, place


def model_of(name: str, observations: xr.Dataset, settings: Document) -> Model:
    priors, seed, warmup = (settings[key] for key in ("priors", "seed", "warmup"))
    return build.build_model(name, observations, priors, seed=seed, warmup=warmup)


def _create_stage(
    files: Files, name: str, observations: xr.Dataset, settings: Document, stage: str | None = None
) -> None:
    if name == "ihm" and (
        unsuited := scale_warning(observations["fitness"].values, settings["priors"])
    ):
        _log.warning("%s", unsuited)
    model = model_of(name, observations, settings)
    schema = schema_of(model, settings["chains"], observations.sizes, _THINNING)
    create_run(files, name, settings | {"warmup": model.warmup}, observations, schema, stage)


def _alone(pair: xr.Dataset, screen: str) -> xr.Dataset:
    """One screen of a pair, as the SHM takes it."""
    culture = np.repeat(np.arange(pair.sizes["culture"]), pair["time_points"].values)
    own = pair["condition"].values[pair["culture_condition"].values][culture] == screen
    orf = pair["culture_orf"].values[culture[own]]
    table = pd.DataFrame(
        {name: pair[name].values[orf] for name in ("orf", "gene")}
        | {name: pair[name].values[culture[own]] for name in ("culture_name", *POSITION_COLUMNS)}
        | {name: pair[name].values[own] for name in ("time", "density")}
    )
    return to_observations({"screen": table.rename(columns={"culture_name": "culture"})})


def _fitnesses(run: StoredRun) -> xr.Dataset:
    tables = {}
    for screen in CONDITIONS:
        stage = run.stages[screen]
        with quietly():
            table, observations = fitness_table(stage), stage.observations()
        positions = {name: observations[name].values for name in POSITION_COLUMNS}
        tables[screen] = table.assign(fitness=table[run.settings["measure"]], **positions)
    return to_observations(tables)
