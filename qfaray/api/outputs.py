"""What `analyse` leaves in its folder: one report, the profiles and a workbook for all queries."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from qfaray.analysis.calls import DIRECTIONS, NO_HIT
from qfaray.analysis.criteria import Criteria
from qfaray.analysis.gene_names import GeneFiles
from qfaray.analysis.hit_counts import counted
from qfaray.analysis.provenance import quietly
from qfaray.api.reports import content_maker
from qfaray.api.runs import Run
from qfaray.errors import InputError, QfarayError
from qfaray.report.content import Content
from qfaray.report.genome import strength_label
from qfaray.report.methods import CITATION, methods
from qfaray.report.page import queries_page, report_page
from qfaray.report.profiles import long_table, profiles, side_by_side
from qfaray.report.results import Annotation
from qfaray.report.saving import save
from qfaray.report.workbook import workbook
from qfaray.screens.writing import write_table
from qfaray.store.documents import Document
from qfaray.vocabulary import LINKED_KB, Location

FAILED = "failed"
_NO_RESULTS = "This query has no results"


@dataclass(frozen=True)
class Finding:
    """One query's verdict and hits. `level` is the verdict's, or "failed" if it has no hits."""

    level: str
    headline: str
    details: list[str]
    command: str | None = None
    hits: pd.DataFrame | None = None

    @property
    def count(self) -> int:
        return 0 if self.hits is None else int((self.hits["type"] != NO_HIT).sum())

    def lines(self, top: int = 5) -> list[str]:
        """For a terminal: the verdict, the number of hits and the first few."""
        lines = [f"{self.headline}.", *(f"- {detail}" for detail in self.details)]
        if self.command:
            lines.append(f"To continue it: {self.command}")
        if self.hits is not None:
            lines.append(f"{counted(self.hits['direction'].tolist())}.")
            first = self.hits.head(min(top, self.count))
            width = max(map(len, first["gene"]), default=0)
            lines += [f"  {row['gene']:<{width}}  {_call(row)}" for _, row in first.iterrows()]
        return ["".join(c if c.isprintable() else " " for c in line) for line in lines]


@dataclass(frozen=True)
class Outputs:
    """The paths of the three files, and what was found for each query."""

    report: str
    profiles: str
    workbook: str
    findings: dict[str, Finding]


def check_context(**criteria: Any) -> None:
    """Refuse, before any sampling, the options for hits that `write_outputs` would refuse."""
    Criteria(**criteria)


def write_outputs(
    queries: Mapping[str, Run | str],
    folder: Location,
    *,
    control: str = "control",
    analysis: str | None = None,
    fdr: float | None = None,
    min_effect: float | None = None,
    gene_names: GeneFiles = None,
    linked_to: str | Sequence[str] = (),
    linked_kb: float = LINKED_KB,
    annotation: Annotation = None,
    ontology: Location | None = None,
) -> Outputs:
    """Write report.html, profiles.tsv and results.xlsx. Text for a run says why it failed.

    `analysis` is the folder that the user would give `resume`.
    """
    criteria = Criteria(fdr, min_effect, gene_names, linked_to, linked_kb)
    contents, findings = {}, {}
    for name, run in queries.items():
        if isinstance(run, str):
            findings[name] = Finding(FAILED, _NO_RESULTS, [run])
            continue
        names = {"control": control, "query": name}
        try:
            make = content_maker(run, criteria, annotation, ontology, names, analysis)
            content = make(run.status())
            findings[name] = _finding(content)
        except InputError:
            raise
        except QfarayError as error:  # One damaged run must not lose the others.
            findings[name] = Finding(FAILED, _NO_RESULTS, [str(error)])
        if findings[name].hits is not None:
            contents[name] = content
    tables = {name: content.results.hits for name, content in contents.items()}
    files = ("report.html", "profiles.tsv", "results.xlsx")
    report, table, book = (os.path.join(os.fspath(folder), file) for file in files)
    write_table(long_table(tables), table)
    save(workbook(_sheets(findings, contents, criteria)), book)
    subject = next(iter(queries)) if len(queries) == 1 else f"{len(queries)} queries"
    title = f"{subject} against {control}"
    if len(queries) == len(contents) == 1:
        save(report_page(contents[subject], title), report)
    else:
        save(queries_page(_front(title, findings, contents, criteria), contents), report)
    return Outputs(report, table, book, findings)


def _finding(content: Content) -> Finding:
    verdict = content.overview(content.status)["verdict"]
    if "api/hits" not in content.routes:
        return Finding(FAILED, _NO_RESULTS, verdict["details"], verdict["command"])
    for route in content.embedded:  # Any damage must show here, where it costs only this query.
        content.get(route)
    with quietly():
        words = {name: verdict[name] for name in ("level", "headline", "details", "command")}
        return Finding(**words, hits=content.results.hits)


def _counts(table: pd.DataFrame | None) -> dict[str, int | None]:
    return {d: None if table is None else int((table["direction"] == d).sum()) for d in DIRECTIONS}


def _call(row: pd.Series) -> str:
    names = (
        {"strength_K": "K", "strength_r": "r"} if "strength_K" in row else {"strength": "fitness"}
    )
    factors = ", ".join(f"{name} x {row[column]:.2f}" for column, name in names.items())
    probability = row.get("probability_effect", row["probability"])
    return f"{row['direction']:<10}  probability {probability:.2f}, {factors}"


def _front(
    title: str, findings: Mapping[str, Finding], contents: Mapping[str, Content], criteria: Criteria
) -> Document:
    """What the page shows of all queries together."""
    queries = [
        {"name": name, "level": one.level, "headline": one.headline, "details": one.details}
        | {"hits": None if one.hits is None else one.count, **_counts(one.hits)}
        for name, one in findings.items()
    ]
    front: Document = {
        "title": title,
        "queries": queries,
        "rule": criteria.in_words(),
        "profiles": None,
    }
    if contents:
        tables = {name: content.results.hits for name, content in contents.items()}
        labels = {strength_label(c.results.hits, c.results.measure) for c in contents.values()}
        label = labels.pop() if len(labels) == 1 else "Growth, over expected"
        front["profiles"] = profiles(tables, criteria.evidence) | {"label": label}
    return front


def _sheets(
    findings: Mapping[str, Finding], contents: Mapping[str, Content], criteria: Criteria
) -> list[tuple[str, pd.DataFrame]]:
    results = {name: content.results for name, content in contents.items()}
    summary = pd.DataFrame(
        {"query": name, "verdict": one.headline, **_counts(one.hits)}
        | {"details": " ".join(one.details)}
        for name, one in findings.items()
    )
    sheets = [("Summary", summary)]
    if len(results) > 1:
        wide = side_by_side({name: own.hits for name, own in results.items()}, criteria.evidence)
        kinds = ("direction", "probability", "strength")
        columns = {f"{name}: {kind}": wide[kind][name] for name in results for kind in kinds}
        sheets.append(("Profiles", pd.DataFrame(columns).reset_index()))
    for name, own in results.items():
        first = list(dict.fromkeys(["orf", "gene", criteria.evidence, "probability", "direction"]))
        sheets.append((name, own.hits[[*first, *own.hits.columns.drop(first)]]))
    if results:
        with quietly():
            sheets.append(
                ("Plates", long_table({name: own.plates for name, own in results.items()}))
            )
        texts = [(name, methods(c.results, c.status), CITATION) for name, c in contents.items()]
        sheets.append(("Methods", pd.DataFrame(texts, columns=["query", "methods", "reference"])))
    return sheets
