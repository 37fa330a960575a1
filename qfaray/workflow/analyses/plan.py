"""Reads and checks all inputs of an analysis, and plans its runs, before anything is written."""

import contextlib
import hashlib
import logging
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from qfaray.errors import InputError
from qfaray.models.paper.priors import with_former_defaults
from qfaray.models.paper.terms import REVISION, Terms
from qfaray.screens.cleaning.selection import refuse_unknown_plates
from qfaray.screens.options import ReadOptions, flag
from qfaray.store.documents import Document
from qfaray.store.files import Files
from qfaray.store.manifest import read_manifest, read_observations, require_empty, stage_files
from qfaray.store.reader import StoredRun
from qfaray.vocabulary import LEARN
from qfaray.workflow.analyses.folder import AnalysisFolder, Settings
from qfaray.workflow.analyses.queries import Screens
from qfaray.workflow.analyses.recommendation import Choice, need_for_mhm, recommend
from qfaray.workflow.fits import stages
from qfaray.workflow.fits.conditions import MHM, load_conditions, refuse_for_mhm, unsuited_to_mhm
from qfaray.workflow.options import FitOptions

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
    screens: Screens, options: FitOptions, chosen: Mapping[str, Any], is_new: bool
) -> dict[str, PlannedRun]:
    """Return each query's run, which with the MHM is the same. One error names all bad queries.

    `chosen` has those of `MODEL_OPTIONS` that were given, and any `contrast`. Only an analysis that
    `is_new` turns to the MHM unasked, and not if it was given an option of the paper's models.
    """
    may_turn = is_new and "model" not in chosen
    if chosen.get("model") == MHM:
        return _plan_shared(screens, options, chosen, "as asked" if is_new else "as before")
    if chosen.get("contrast") and may_turn:
        return _plan_shared(screens, options, chosen, "since only it gives contrasts")
    may_turn &= not unsuited_to_mhm({**chosen, **asdict(options.terms)})
    planned: dict[str, PlannedRun] = {}
    errors: dict[str, list[str]] = {}
    for name in screens.queries:
        _log.info("Reading %s against the control, %s", name, screens.control_name)
        try:
            planned[name] = _plan(screens, name, options, chosen)
        except InputError as error:
            errors.setdefault(str(error), []).append(name)
            continue
        if may_turn and (why := need_for_mhm({n: run.observations for n, run in planned.items()})):
            return _plan_shared(screens, options, chosen, why)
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


def _plan_shared(
    screens: Screens, options: FitOptions, chosen: Mapping[str, Any], why: str
) -> dict[str, PlannedRun]:
    refuse_for_mhm({**chosen, **asdict(options.terms)})
    priors = stages.priors_of(MHM, None, chosen.get("p"))
    observations = load_conditions(screens, options.reading, chosen.get("measure"))
    settings = stages.new_settings(options, priors, Terms(), observations)
    run = PlannedRun(Choice(MHM, Terms(), (f"the MHM, {why}",)), observations, settings)
    return dict.fromkeys(screens.queries, run)


def _plan(
    screens: Screens, name: str, options: FitOptions, chosen: Mapping[str, Any]
) -> PlannedRun:
    model, p, measure = chosen.get("model"), chosen.get("p"), chosen.get("measure", "fitness")
    observations = screens.load(name, options.reading, model, measure)
    model = "ihm" if measure == "area" else model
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
def control_described_once() -> Iterator[None]:
    """Drop repeated messages about the control, which is read again with each query."""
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
    """A checksum of the fitted data, to single precision, which any way of saving a file keeps."""
    digest = hashlib.sha256()
    for name in filter(observations.__contains__, (*_FITTED, "culture_plate", "row", "column")):
        values = observations[name].values
        digest.update("\n".join(values).encode() if name == "orf" else values.astype("<f4").data)
    return digest.hexdigest()


def require_same_run(folder: AnalysisFolder, name: str, planned: PlannedRun) -> None:
    """Refuse to continue a query's run if its data or options differ from the planned run's."""
    if not folder.has_run(name):
        require_empty(folder.run(name))
        return
    run = StoredRun(folder.run(name))
    old, new = run.settings | run.settings.get("terms", {}), planned.settings
    old["priors"] = old.get("given_priors", old["priors"])
    new = new | asdict(planned.choice.terms)
    if Terms.of(run.settings).revision < REVISION:
        new["priors"] = with_former_defaults(new["priors"], old["priors"])
    if run.model != planned.choice.model:
        raise _another(folder, name, "with another --model")
    before, now = (list(each.get("checksums", {}).items()) for each in (old, new))
    if before and before[0][1] != now[0][1]:
        raise _another(folder, name, "against another control")
    changed = dict(before).get(run.condition) != dict(now).get(name)
    if changed or old.get("data_sha256") != new.get("data_sha256"):
        raise _another(folder, name, "from other data, or with other options for reading them")
    for key in (*_FIXING_DRAWS, "learn_p"):
        if old.get(key) != new.get(key):
            what = {"priors": "--priors or --p", "learn_p": "--p"}.get(key, flag(key))
            raise _another(folder, name, f"with another choice of {what}")


def shared_place(folder: AnalysisFolder, queries: Collection[str]) -> Files:
    """Return the shared run that already fits all these queries, or else the place for a new one.

    Conditions lend each other strength, so a further query means a new fit of all.
    """
    fits = list(folder.fits(queries).values())
    return (
        fits[0] if len(fits) == 1 and all(map(folder.has_run, queries)) else folder.new_shared_run()
    )


def require_same_analysis(
    folder: AnalysisFolder, saved: Settings, now: Settings, unnamed: list[str]
) -> None:
    """Refuse options with which the settings file would no longer repeat the earlier runs.

    The queries in `unnamed` are not read again, so `require_same_run` does not check them.
    """
    keys = list(_SWEEPS)
    if unnamed:
        keys += [*_FIXING_DRAWS, *(f.name for f in fields(ReadOptions) if f.name != "gene_names")]
        if saved.screens.by != now.screens.by:
            raise _another(folder, unnamed[0], "with another choice of --by")
    name = next(iter(unnamed or filter(folder.has_run, saved.screens.queries)), None)
    for key in keys if name else ():
        if _listed(saved.options.get(key)) != _listed(now.options.get(key)):
            raise _another(folder, str(name), f"with another choice of {flag(key)}")


def require_same_control(
    folder: AnalysisFolder,
    names: Sequence[str],
    screens: Screens,
    options: FitOptions,
    chosen: Mapping[str, Any],
) -> None:
    """Refuse a control that lacks or changes any measurement to which these queries were fitted.

    The control may have further ORFs, since a run keeps only those that its query has too.
    """
    model, measure = chosen.get("model"), chosen.get("measure", "fitness")
    now = _control_by_orf(screens.load(None, options.reading, model, measure))
    for name in names:
        run = folder.run(name)
        place = stage_files(run, "control") if "stages" in read_manifest(run) else run
        if not _control_by_orf(read_observations(place)).items() <= now.items():
            raise _another(folder, name, "against another control")


def _control_by_orf(observations: xr.Dataset) -> dict[str, int]:
    """A checksum of each ORF's measurements in the first screen, whatever their order."""
    cultures = np.arange(observations.sizes["culture"])
    if "time_points" in observations:
        cultures = np.repeat(cultures, observations["time_points"].values)
    measured = filter(observations.__contains__, ("time", "density", "fitness"))
    table = pd.DataFrame({name: observations[name].values.astype("f4") for name in measured})
    own = observations["culture_condition"].values[cultures] == 0
    sums = np.zeros(observations.sizes["orf"], np.uint64)
    hashes = pd.util.hash_pandas_object(table[own], index=False).to_numpy()
    np.add.at(sums, observations["culture_orf"].values[cultures[own]], hashes)
    return dict(zip(observations["orf"].values, sums.tolist(), strict=True))


def _listed(value: Any) -> list[str]:
    """Return an option as a list of texts, so that Python's 27 equals the command line's ["27"]."""
    return [str(item) for item in (value if isinstance(value, list) else [value])]


def _another(folder: AnalysisFolder, name: str, how: str) -> InputError:
    return InputError(
        f"{folder.files.label} already holds a fit of {name} {how}. Choose another --out, or "
        f"delete {folder.run(name).label} to do without that fit"
    )
