"""The options that an analysis saved, which apply whenever its results are read again."""

import logging
import os
from collections.abc import Mapping
from typing import Any, NamedTuple

from qfaray.analysis.hits.criteria import Criteria
from qfaray.screens.options import ReadOptions, flag
from qfaray.store.files import Files
from qfaray.store.manifest import SHARED, follow_pointer, is_analysis
from qfaray.store.reader import StoredRun
from qfaray.vocabulary import CONDITIONS, LINKED_KB
from qfaray.workflow.analyses.folder import AnalysisFolder

_log = logging.getLogger(__name__)

_CRITERIA = ("fdr", "min_effect", "gene_names", "linked_to", "linked_kb", "reference", "contrast")
REPORT_OPTIONS = (*_CRITERIA, "annotation", "ontology")
# Options that name files, each with the option that is of no use without those files.
_NEEDED_BY = {"gene_names": "linked_to", "annotation": "ontology", "ontology": "annotation"}


class SavedAnalysis(NamedTuple):
    """The folder's `label`, the control's name, where each query's run is, and the options."""

    label: str
    control: str
    places: dict[str, Files]
    options: dict[str, Any]


def saved_analysis(files: Files) -> SavedAnalysis | None:
    """The analysis in this folder or, of the one that holds this run, that run's part."""
    if is_analysis(files):
        return _read(files, files.label)
    if files.parent().name != "runs" or not is_analysis(folder := files.parent().parent()):
        return None
    if not (whole := _read(folder, files.label.rpartition("/runs/")[0] or folder.label)):
        return None
    own = {name: place for name, place in whole.places.items() if _is_part(place, files)}
    return whole._replace(places=own) if own else None


def analysis_of(result: object) -> SavedAnalysis | None:
    """The part that `result` has in an analysis, or None if it is not one of an analysis's runs."""
    return saved_analysis(result._place) if isinstance(result, StoredRun) else None


def chosen_options(saved: SavedAnalysis | None, **given: Any) -> dict[str, Any]:
    """`given`, in which each option that the caller left at its default has the saved value."""
    chosen = {name: value for name, value in given.items() if not _is_default(value)}
    taken = {
        n: v for n, v in (saved.options if saved else {}).items() if n in given.keys() - chosen
    }
    if "annotation" in chosen:
        taken.pop("ontology", None)
    for name, dependent in _NEEDED_BY.items():
        paths = [taken[name]] if isinstance(taken.get(name), str) else taken.get(name, ())
        if lost := [path for path in paths if "://" not in path and not os.path.exists(path)]:
            flags = " and ".join(flag(n) for n in (name, dependent) if taken.pop(n, None))
            _log.warning(
                "%s, which the analysis used, is missing. Going on without its %s, so these "
                "results may differ from its report.",
                lost[0],
                flags,
            )
    if taken:
        _log.info("Using the analysis's saved %s.", ", ".join(map(flag, taken)))
    return taken | chosen


def criteria_of(options: Mapping[str, Any]) -> Criteria:
    """The rule for hits and names among `options`."""
    return Criteria(**{name: options[name] for name in _CRITERIA if name in options})


def _is_part(place: Files, files: Files) -> bool:
    """Return whether `files` are a query's folder `place`, or the shared run that it points to."""
    shared = files.name.startswith(SHARED)
    return (follow_pointer(place)[0] if shared else place).identity == files.identity


def _is_default(value: object) -> bool:
    # By identity, so that a caller's own 50 overrides a saved distance.
    return value is None or value is LINKED_KB or (isinstance(value, tuple | list) and not value)


def _read(files: Files, label: str) -> SavedAnalysis | None:
    folder = AnalysisFolder(files.location)
    folder.files.label = label
    if not (settings := folder.saved_settings()):
        return None
    reading = ReadOptions(gene_names=settings.options.get("gene_names", ()))
    names = [name for screen in CONDITIONS for name in reading.for_screen(screen).gene_names]
    options = settings.options | {"gene_names": list(dict.fromkeys(names))}
    return SavedAnalysis(
        label,
        settings.screens.control_name,
        folder.runs(settings.screens),
        {name: value for name, value in options.items() if not _is_default(value)},
    )
