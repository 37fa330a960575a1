"""What `analyse` leaves in its folder: one report, the profiles and a workbook for all queries."""

import io
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from qfaray.analysis.hits.calls import stacked
from qfaray.analysis.hits.counts import headlines, printable, summary_lines
from qfaray.analysis.hits.reference import wild_type_warning
from qfaray.report.pages.page import report_page
from qfaray.report.pages.queries import NO_RESULTS, Snapshot
from qfaray.report.saving import save
from qfaray.report.views.profiles import long_table
from qfaray.screens.files.writing import write_delimited
from qfaray.store.lease import FAILED
from qfaray.vocabulary import Location, some_of
from qfaray.workflow.results.runs import Run
from qfaray.workflow.results.subjects import analysis_subject


@dataclass(frozen=True)
class Finding:
    """One query's verdict and hits. `level` is the verdict's, or "failed" if it has no hits."""

    level: str
    headline: str
    details: list[str]
    command: str | None = None
    hits: pd.DataFrame | None = None

    def lines(self, top: int = 5) -> list[str]:
        """Return the verdict and the largest suppressors and enhancers, for a terminal."""
        lines = [f"{self.headline}.", *(f"- {detail}" for detail in self.details)]
        if self.command:
            lines.append(f"To continue it: {self.command}")
        return [*map(printable, lines), *([] if self.hits is None else headlines(self.hits, top))]


@dataclass(frozen=True)
class Outputs:
    """The paths of the three files, and what was found for each query."""

    report: str
    profiles: str
    workbook: str
    findings: dict[str, Finding]


def brief_lines(findings: Mapping[str, Finding]) -> list[str]:
    """Return, for a terminal, what the verdicts of one fit share and then a line for each query."""
    first, *others = findings.values()
    shared = [detail for detail in first.details if all(detail in own.details for own in others)]
    if particular := [name for name, own in findings.items() if own.details != shared]:
        shared.append(f"The report has further points about {some_of(particular)}.")
    # Any reservation about one query is worth the headline.
    worst = next((own for own in findings.values() if own.level != "trusted"), first)
    lines = Finding(worst.level, worst.headline, shared, worst.command).lines()
    if tables := {name: own.hits for name, own in findings.items() if own.hits is not None}:
        whole = stacked(tables, "condition")
        lines += [*summary_lines(whole), *map(printable, filter(None, [wild_type_warning(whole)]))]
    return [*lines, "The report has each query's largest hits."]


def write_outputs(
    queries: Mapping[str, Run | str],
    folder: Location,
    *,
    control: str = "control",
    analysis: str | None = None,
    **options: Any,
) -> Outputs:
    """Write report.html, profiles.tsv and results.xlsx, and return their paths and the findings.

    With doses it also writes doses.tsv. Each contrast has a finding of its own.
    Text in place of a run says why that query failed. `analysis` is the folder that the user would
    give `resume`. The `options` are those of `write_report`.
    """
    snapshot = Snapshot.whole(analysis_subject(queries, control, analysis, options))
    contents = {
        "report.html": report_page(snapshot),
        "profiles.tsv": _tsv(long_table(snapshot.tables)),
        "results.xlsx": snapshot.workbook,
    }
    if (doses := snapshot.dose_table()) is not None:
        contents["doses.tsv"] = _tsv(doses)
    paths = [os.path.join(os.fspath(folder), name) for name in contents]
    for path, content in zip(paths, contents.values(), strict=True):
        save(content, path)
    report, table, book, *_ = paths
    return Outputs(report, table, book, {n: _finding(snapshot, n) for n in snapshot.entries})


def _tsv(table: pd.DataFrame) -> bytes:
    write_delimited(table, text := io.StringIO())
    return text.getvalue().encode()


def _finding(snapshot: Snapshot, name: str) -> Finding:
    verdict = snapshot.verdicts[name]
    if name not in snapshot.tables:
        return Finding(FAILED, NO_RESULTS, verdict["details"], verdict["command"])
    return Finding(**verdict, hits=snapshot.tables[name])
