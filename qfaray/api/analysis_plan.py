"""Reads and checks all inputs of an analysis, and plans its runs, before anything is written."""

import contextlib
import hashlib
import logging
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any

import xarray as xr

from qfaray.api import stages
from qfaray.api.analysis_folder import AnalysisFolder, Settings
from qfaray.api.options import FitOptions
from qfaray.api.queries import Screens
from qfaray.api.recommendation import Choice, recommend
from qfaray.errors import InputError
from qfaray.screens.options import ReadOptions, flag
from qfaray.screens.selection import refuse_unknown_plates
from qfaray.store.documents import Document
from qfaray.store.manifest import require_empty
from qfaray.store.reader import StoredRun
from qfaray.vocabulary import LEARN

_log = logging.getLogger(__name__)
MODEL_OPTIONS = ("model", "priors", "p", "measure")
_FIXING_DRAWS = (*MODEL_OPTIONS, "plate_effects", "failed_spots", "chains", "seed")
_SWEEPS = ("warmup", "thin")  # a run stores the model's defaults for these, not what was given
_FITTED = ("orf", "culture_orf", "culture_condition", "time_points", "time", "density", "fitness")


@dataclass(frozen=True)
class PlannedRun:
    choice: Choice
    observations: xr.Dataset
    settings: Document


def plan_runs(
    screens: Screens, options: FitOptions, chosen: Mapping[str, Any]
) -> dict[str, PlannedRun]:
    """`chosen` has those of `MODEL_OPTIONS` that were given. One error names all bad queries."""
    planned: dict[str, PlannedRun] = {}
    errors: dict[str, list[str]] = {}
    with _control_described_once():
        for name in screens.queries:
            _log.info("Reading %s against the control, %s", name, screens.control_name)
            try:
                planned[name] = _plan(screens, name, options, chosen)
            except InputError as error:
                errors.setdefault(str(error), []).append(name)
    if [*errors.values()] == [[*screens.queries]]:
        raise InputError(*errors)
    if errors:
        lines = "".join(f"\n  {', '.join(names)}: {error}" for error, names in errors.items())
        advice = (
            "Mend these queries, or leave them out"
            + " by naming the others with --query" * bool(screens.by)
        )
        raise InputError(f"nothing was fitted. {advice}:{lines}")
    refuse_unknown_plates(
        options.reading.drop_plate, [run.observations for run in planned.values()]
    )
    return planned


def _plan(
    screens: Screens, name: str, options: FitOptions, chosen: Mapping[str, Any]
) -> PlannedRun:
    model, p, measure = chosen.get("model"), chosen.get("p"), chosen.get("measure", "fitness")
    observations = screens.load(name, options.reading, model, measure)
    choice = recommend(observations, model, options.terms, learn_p=p == LEARN)
    priors = stages.priors_of(choice.model, chosen.get("priors"), p)
    others = {"measure": measure} if "Z_mu" in priors.get("ihm", priors) else {}
    if measure != "fitness" and not others:
        raise InputError("the JHM compares K and r, so --measure needs --model two-stage")
    settings = stages.new_settings(options, priors, choice.terms, observations, **others)
    if inputs := settings["inputs"]:
        inputs["control"]["name"], inputs["query"]["name"] = screens.control_name, name
    return PlannedRun(choice, observations, settings | {"data_sha256": _digest(observations)})


@contextlib.contextmanager
def _control_described_once() -> Iterator[None]:
    """It is read with each query, and the readers would say the same each time."""
    said: set[str] = set()

    def is_new(record: logging.LogRecord) -> bool:
        text = record.getMessage()
        repeated = text.startswith("control: ") and text in said
        said.add(text)
        return not repeated

    logger = logging.getLogger("qfaray.screens.reading")
    logger.addFilter(is_new)
    try:
        yield
    finally:
        logger.removeFilter(is_new)


def _digest(observations: xr.Dataset) -> str:
    """Of what the model sees. Numbers count to single precision, which any way of saving keeps."""
    digest = hashlib.sha256()
    for name in filter(observations.__contains__, (*_FITTED, "culture_plate", "row", "column")):
        values = observations[name].values
        digest.update("\n".join(values).encode() if name == "orf" else values.astype("<f4").data)
    return digest.hexdigest()


def require_same_run(folder: AnalysisFolder, name: str, planned: PlannedRun) -> None:
    """A query's run is continued only if it is the one that would be made now."""
    if not folder.has_run(name):
        require_empty(folder.run(name))
        return
    run = StoredRun(folder.run(name))
    old, new = run.settings | run.settings.get("terms", {}), planned.settings
    new = new | asdict(planned.choice.terms)
    if run.model != planned.choice.model:
        raise _another(folder, name, "with another --model")
    if old.get("data_sha256") != new["data_sha256"]:
        raise _another(folder, name, "from other data, or with other options for reading them")
    for key in (*_FIXING_DRAWS, "learn_p"):
        if old.get(key) != new.get(key):
            what = {"priors": "--priors or --p", "learn_p": "--p"}.get(key, flag(key))
            raise _another(folder, name, f"with another choice of {what}")


def require_same_analysis(
    folder: AnalysisFolder, saved: Settings, now: Settings, unnamed: list[str]
) -> None:
    """The settings file has to repeat every run, also the `unnamed` that are not read again."""
    keys = list(_SWEEPS)
    if unnamed:
        keys += [*_FIXING_DRAWS, *(f.name for f in fields(ReadOptions) if f.name != "gene_names")]
        old, new = ((own.control, own.by, own.source) for own in (saved.screens, now.screens))
        if old != new:
            raise _another(folder, unnamed[0], "against another control")
    name = next(iter(unnamed or filter(folder.has_run, saved.screens.queries)), None)
    for key in keys if name else ():
        if _listed(saved.options.get(key)) != _listed(now.options.get(key)):
            raise _another(folder, str(name), f"with another choice of {flag(key)}")


def _listed(value: Any) -> list[str]:
    """The command line gives a list of texts where Python may give one number."""
    return [str(item) for item in (value if isinstance(value, list) else [value])]


def _another(folder: AnalysisFolder, name: str, how: str) -> InputError:
    return InputError(
        f"{folder.files.label} already holds a fit of {name} {how}. Choose another --out, or "
        f"delete {folder.run(name).label} to do without that fit"
    )
