"""What never changes in a run: `run.json` and the observations."""

import re
from typing import TYPE_CHECKING

from qfaray.errors import InputError
from qfaray.store.bundles import Bundle, write_bundle
from qfaray.store.commits import FOLDERS, PUT_BACK
from qfaray.store.documents import Document, parse_document, read_document, write_document
from qfaray.store.files import DamageError, Files, OutageError, StoreError
from qfaray.store.schema import Schema
from qfaray.vocabulary import ANALYSIS_SETTINGS, CONDITIONS

if TYPE_CHECKING:
    import xarray as xr

FORMAT = 1
MANIFEST = "run.json"
OBSERVATIONS = "observations.zarr.zip"
# The queries of an analysis may share one run, runs/_mhm1. Each query's folder then points to it.
POINTER, SHARED = "condition.json", "_mhm"
_SHARED_NAME = re.compile(SHARED + r"\d+")
_CLUTTER = {".DS_Store", "Thumbs.db", "desktop.ini"}
# What a fit leaves if it is killed before its manifest is in place. A retry may start over it.
_UNFINISHED = re.compile(r"writers|observations\.zarr\.zip.*|run\.json\.\w+\.partial")


def require_empty(files: Files) -> None:
    try:
        names = set(files.names()) - _CLUTTER
    except OutageError:
        raise
    except StoreError as error:
        raise InputError(f"--out cannot hold a run: {error}") from None
    if MANIFEST in names:
        raise InputError(
            f"{files.label} already holds a run. Continue it with `qfaray resume`, "
            "or choose another --out"
        )
    if "stages" in names and _only_empty_stages(files):
        names.remove("stages")
    if not all(map(_UNFINISHED.fullmatch, names)):
        lost = f", and may be a run that has lost its {MANIFEST}" * holds_run(files)
        raise InputError(f"{files.label} is not empty{lost}. Choose another --out")


def _only_empty_stages(files: Files) -> bool:
    """Whether stages/ holds only what a fit creates before the run's own manifest."""
    stages = files.names("stages")
    contents = {name for stage in stages for name in files.names(f"stages/{stage}")} - {MANIFEST}
    return set(stages) <= set(CONDITIONS) and all(map(_UNFINISHED.fullmatch, contents))


def write_manifest(files: Files, model: str, settings: Document, **contents: object) -> None:
    """The last step of creating a run. `contents` has its `schema`, or lists its `stages`."""
    document = {"format": FORMAT, "model": model, "settings": settings, **contents}
    write_document(files, MANIFEST, document)


def create_run(
    files: Files,
    model: str,
    settings: Document,
    observations: "xr.Dataset",
    schema: Schema,
    stage: str | None = None,
) -> None:
    variables = {str(name): variable for name, variable in observations.variables.items()}
    arrays = {
        name: variable.values.astype(object) if variable.dtype.kind in "OUT" else variable.values
        for name, variable in variables.items()
    }
    dimensions = {name: list(map(str, variable.dims)) for name, variable in variables.items()}
    write_bundle(files, OBSERVATIONS, arrays, dimensions)
    write_manifest(files, model, settings, schema=schema.to_document(), stage=stage)


def stage_files(files: Files, stage: str) -> Files:
    return files.child(f"stages/{stage}")


def holds_run(files: Files, folder: str = "") -> bool:
    """Whether a folder has a run's manifest or, should that be lost, anything that it committed."""
    names = set(files.names(folder))
    if names & {MANIFEST, POINTER, "posterior", *FOLDERS}:
        return True
    return "stages" in names and not _only_empty_stages(files.child(folder))


def is_analysis(files: Files) -> bool:
    """Whether this is a folder that `qfaray analyse` has written."""
    try:
        names = files.names()
    except OutageError:
        raise
    except StoreError as error:
        raise InputError(f"cannot open the run: {error}") from None
    return ANALYSIS_SETTINGS in names and MANIFEST not in names


def runs_in(files: Files) -> list[Files]:
    """Return the queries' folders under runs/, whole or damaged, without stray files or folders."""
    folders = (f"runs/{name}" for name in files.names("runs") if not _SHARED_NAME.fullmatch(name))
    return [files.child(folder) for folder in folders if holds_run(files, folder)]


def runs_of_analysis(files: Files) -> list[Files]:
    """Return each run of the analysis in this folder once, and none if it is not an analysis."""
    runs = (follow_pointer(place)[0] for place in (runs_in(files) if is_analysis(files) else ()))
    return list({run.name: run for run in runs}.values())


def follow_pointer(files: Files) -> tuple[Files, str | None]:
    """Return the shared run and the condition that a query's folder points to, or (files, None)."""
    if POINTER not in files.names():
        return files, None
    pointer = read_document(files, POINTER)
    if not _SHARED_NAME.fullmatch(str(pointer.get("run"))) or "condition" not in pointer:
        raise DamageError(f"{files.label}/{POINTER} is damaged: it names no run. {PUT_BACK}")
    run = files.parent().child(pointer["run"])
    if (label := files.label.rstrip("/")).endswith(files.name):
        run.label = label.removesuffix(files.name) + run.name
    return run, pointer["condition"]


def read_manifest(files: Files) -> Document:
    try:
        version = parse_document(files, MANIFEST).get("format")
    except FileNotFoundError:
        raise InputError(_without_manifest(files)) from None
    except (DamageError, OutageError):
        raise
    except StoreError as error:
        raise InputError(f"cannot open the run: {error}") from None
    if not isinstance(version, int):
        raise InputError(f"{files.label} is not a qfaray run: its {MANIFEST} names no format")
    if version > FORMAT:
        raise InputError(
            f"{files.label} is in format {version}, and this qfaray reads format {FORMAT}. "
            "Install a newer qfaray to open it"
        )
    return read_document(files, MANIFEST)


def _without_manifest(files: Files) -> str:
    """What a folder is that has no manifest, in words for an error."""
    runs = ", ".join(run.label for run in runs_in(files))
    if is_analysis(files):
        which = f"Its runs are {runs}" if runs else f"{files.label}/runs is missing or empty"
        return f"{files.label} is an analysis. {which}"
    if holds_run(files):
        return f"{files.label}/{MANIFEST} is missing. {PUT_BACK}"
    if runs:
        return f"{files.label}/{ANALYSIS_SETTINGS} is missing. The folder's runs are {runs}"
    if files.parent().name == "runs" and not _SHARED_NAME.fullmatch(files.name):
        beside = files.parent().names()
        if files.name in beside and any(map(_SHARED_NAME.fullmatch, beside)):
            return f"{files.label}/{POINTER} is missing. {PUT_BACK}"
    if OBSERVATIONS in (names := files.names()):
        again = "If the fit was killed as it began, give its command again"
        return f"{files.label}/{MANIFEST} is missing. {PUT_BACK}. {again}"
    problem = f"it has no {MANIFEST}" if names else "there is nothing there"
    return f"{files.label} is not a qfaray run: {problem}"


def read_observations(files: Files) -> "xr.Dataset":
    import xarray as xr

    bundle = Bundle(files, OBSERVATIONS)
    return xr.Dataset({name: (bundle.dimensions(name), bundle[name]) for name in bundle})
