"""What each query of an analysis is doing, as any process sees it at any moment."""

import logging
from collections.abc import Collection
from typing import Any, NamedTuple

from qfaray.errors import QfarayError
from qfaray.store import lease
from qfaray.store.files import Files, MissingError, OutageError
from qfaray.vocabulary import ANALYSIS_SETTINGS
from qfaray.workflow.analyses.folder import AnalysisFolder
from qfaray.workflow.results.runs import Run

_log = logging.getLogger(__name__)
REMOVED = "removed"


class QueryState(NamedTuple):
    """`state` and `cause` are as in `Run.status`, and `state` may also be "removed".

    `run` and its whole `status` are None if the run is removed, or too damaged to open.
    """

    state: str
    cause: str | None = None
    run: Run | None = None
    status: dict[str, Any] | None = None


def query_states(folder: AnalysisFolder) -> dict[str, QueryState]:
    """The state of each query in the analysis's settings, by name and in their order."""
    return {name: _state(folder, name) for name in folder.queries()}


def is_running(folder: AnalysisFolder) -> bool:
    """Whether a command is at work on the analysis: creating runs, sampling or reporting."""
    writer = lease.latest_writer(folder.files)
    return bool(writer and writer["state"] in lease.LIVE)


def _state(folder: AnalysisFolder, name: str) -> QueryState:
    if folder.was_removed(name):
        return QueryState(REMOVED, f"{folder.run(name).label} is missing")
    try:
        run = Run(folder.run(name))
        status = run.status()
    except OutageError:
        raise
    except QfarayError as error:
        return QueryState(lease.DAMAGED, str(error))
    return QueryState(status["state"], status["cause"], run, status)


def account_for_queries(files: Files) -> None:
    """Name each query whose run is gone, so that the run that is left never passes for them all."""
    folder = AnalysisFolder(files.location)
    folder.files.label = files.label
    warn_of_absences(folder, queries := folder.queries())
    for name in queries:
        if not (folder.has_run(name) or folder.was_removed(name)):
            raise MissingError(_state(folder, name).cause)


def warn_of_absences(
    folder: AnalysisFolder, queries: Collection[str], new: Collection[str] = ()
) -> None:
    """Warn of each run without a query, and of each query without a run unless it is `new`."""
    for name in filter(folder.was_removed, [name for name in queries if name not in new]):
        _log.warning(
            "%s is missing, so %s is left out. Put it back or, to remove the query for good, "
            "delete its line in %s.",
            folder.run(name).label,
            name,
            ANALYSIS_SETTINGS,
        )
    for run in folder.unlisted_runs(queries):
        _log.warning(
            "%s is left out, since %s does not list it. To add it, name its query again.",
            run.label,
            ANALYSIS_SETTINGS,
        )
