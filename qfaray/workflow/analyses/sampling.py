"""Samples the runs of an analysis, and gathers what they found."""

import contextlib
import functools
import logging
import os
import signal
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from qfaray.engine.launch import runtime_for
from qfaray.engine.runtime import Runtime
from qfaray.errors import QfarayError
from qfaray.report.status.wording import run_command
from qfaray.store.files import Files
from qfaray.store.lease import FINISHED, Lease, count_writers
from qfaray.store.manifest import read_manifest
from qfaray.vocabulary import TERMINATED
from qfaray.workflow.analyses.batch import Batch, unfinished
from qfaray.workflow.analyses.folder import AnalysisFolder
from qfaray.workflow.analyses.outputs import brief_lines, write_outputs
from qfaray.workflow.analyses.queries import Screens
from qfaray.workflow.options import Execution, Launch
from qfaray.workflow.results.runs import Run

_log = logging.getLogger(__name__)
_MOST_IN_FULL = 4  # conditions of one run. With more, the terminal gives each a single line


@dataclass(frozen=True, repr=False)
class Analysis:
    """What `analyse` returns. It prints as each query's verdict and best hits.

    `failures` says why a query failed. `report`, `profiles` and `workbook` are paths, or None if
    the analysis was interrupted or left to a cluster.
    """

    path: str
    runs: dict[str, Run]
    failures: dict[str, str] = field(default_factory=dict)
    report: str | None = None
    profiles: str | None = None
    workbook: str | None = None
    summary: str = ""

    def __repr__(self) -> str:
        return self.summary or f"<qfaray analysis {self.path!r}: {', '.join(self.runs)}>"


def finish(
    folder: AnalysisFolder,
    screens: Screens,
    execution: Execution,
    context: Mapping[str, Any],
    runtime: Runtime,
    lease: Lease,
) -> Analysis:
    """Sample the runs, write the report with the options in `context`, and return the results."""
    fits = folder.fits(screens.queries)
    batch = Batch(fits, execution, lease)
    batch.run(runtime)
    if not batch.signalled:
        lease.announce(waiting={})
        lease.verify()
    runs, label = _opened(folder, screens), folder.files.label
    failed = {fits[name].name: cause for name, cause in batch.failures.items()}
    failures = {n: failed[run._files.name] for n, run in runs.items() if run._files.name in failed}
    analysis, resume = Analysis(label, runs, failures), run_command("resume", label)
    if batch.signalled:
        _log.warning("The analysis was %s. To continue: %s", batch.signalled, resume)
        if batch.signalled == TERMINATED:
            raise SystemExit(128 + signal.SIGTERM)
        return analysis
    if len(failures) == len(runs):
        raise QfarayError(f"every query has failed. What they committed is kept: {resume}")
    _log.info("Writing the report")
    outputs = write_outputs(
        runs | failures,
        folder.files.location,
        control=screens.control_name,
        analysis=label,
        **context,
    )
    lines = []
    for name, finding in outputs.findings.items():
        if finding.hits is None and name in runs and runs[name].status()["state"] == FINISHED:
            analysis.failures.setdefault(name, " ".join(finding.details))
        lines.append(f"{name} against {screens.control_name}" if name in runs else name)
        lines += [f"  {line}" for line in finding.lines()]
    if len(fits) == 1 and len(outputs.findings) > _MOST_IN_FULL:
        lines = brief_lines(outputs.findings)
    if analysis.failures:
        lines.append(f"To try again what has failed: {resume}")
    paths = outputs.report, outputs.profiles, outputs.workbook
    report, profiles, workbook = (folder.files.child(os.path.basename(x)).label for x in paths)
    summary = "\n".join([*lines, f"Report: {report}"])
    return replace(analysis, report=report, profiles=profiles, workbook=workbook, summary=summary)


def leave_to_cluster(
    folder: AnalysisFolder,
    screens: Screens,
    execution: Execution,
    context: Mapping[str, Any],
    last_writer: int,
) -> Analysis:
    """Have the cluster's head take the analysis over. Returns its runs once that has happened."""
    from qfaray.engine.ray.detached import detach

    first, *_ = folder.fits(screens.queries).values()
    quiet = replace(execution, launch=Launch(progress=False))
    detach(
        execution.placement.address,
        functools.partial(_reach, first.location),
        functools.partial(
            _finish_there, folder.files.location, screens, quiet, context, last_writer
        ),
        lambda: count_writers(folder.files) > last_writer,
    )
    label = folder.files.label
    _log.info("The analysis goes on in the cluster: %s --watch", run_command("status", label))
    return Analysis(label, _opened(folder, screens))


def _opened(folder: AnalysisFolder, screens: Screens) -> dict[str, Run]:
    return {name: Run(place) for name, place in folder.runs(screens).items()}


def _reach(location: str) -> None:
    read_manifest(Files(location))


def _finish_there(
    location: str,
    screens: Screens,
    execution: Execution,
    context: Mapping[str, Any],
    last_writer: int,
) -> None:
    folder = AnalysisFolder(location)
    waiting = unfinished(folder.fits(screens.queries), execution.goal)
    with (
        folder.writing(last_writer, waiting.values()) as lease,
        contextlib.closing(runtime_for(execution.placement)) as runtime,
    ):
        finish(folder, screens, execution, context, runtime, lease)
