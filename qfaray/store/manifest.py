"""What never changes in a run: `run.json` and the observations."""

import re
from typing import TYPE_CHECKING

from qfaray.errors import InputError
from qfaray.store.bundles import Bundle, write_bundle
from qfaray.store.documents import Document, parse_document, read_document, write_document
from qfaray.store.files import DamageError, Files, OutageError, StoreError
from qfaray.store.schema import Schema
from qfaray.vocabulary import CONDITIONS

if TYPE_CHECKING:
    import xarray as xr

FORMAT = 1
MANIFEST = "run.json"
OBSERVATIONS = "observations.zarr.zip"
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
        raise InputError(f"{files.label} is not empty. Choose another --out")


def _only_empty_stages(files: Files) -> bool:
    """A run's stages are created before its own manifest."""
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


def runs_of_analysis(files: Files) -> list[Files]:
    """The runs that have begun, if this is a folder that `qfaray analyse` has written."""
    names = files.names()
    if MANIFEST in names or not {"settings.toml", "runs"} <= set(names):
        return []
    places = [files.child(f"runs/{name}") for name in files.names("runs") if name not in _CLUTTER]
    return [place for place in places if MANIFEST in place.names()]


def read_manifest(files: Files) -> Document:
    try:
        version = parse_document(files, MANIFEST).get("format")
    except FileNotFoundError:
        if runs := runs_of_analysis(files):
            places = ", ".join(run.label for run in runs)
            raise InputError(f"{files.label} is an analysis. Its runs are {places}") from None
        problem = f"it has no {MANIFEST}" if files.names() else "there is nothing there"
        raise InputError(f"{files.label} is not a qfaray run: {problem}") from None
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


def read_observations(files: Files) -> "xr.Dataset":
    import xarray as xr

    bundle = Bundle(files, OBSERVATIONS)
    return xr.Dataset({name: (bundle.dimensions(name), bundle[name]) for name in bundle})
