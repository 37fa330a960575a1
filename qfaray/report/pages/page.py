"""The HTML page, with its styles and scripts inside it, and for a report its content too."""

import base64
import gzip
import hashlib
import html
import itertools
import time
from collections.abc import Mapping
from importlib import resources
from string import Template

import pandas as pd

from qfaray.report.pages.content import Content, encoded
from qfaray.report.pages.queries import LISTING, PROFILES, WORKBOOK, Snapshot
from qfaray.store.documents import Document

# They are joined into one module, so each may use what those before it define.
_SCRIPTS = (
    *("dom", "source", "address", "growth", "chart", "table", "points", "gene", "search"),
    *("results", "largest", "columns", "downloads", "terms", "chromosomes", "plates"),
    *("diagnostics", "record", "profiles", "patterns", "queries", "main"),
)
_STYLES = ("page", "table", "chart", "maps", "media")
_GENES_A_PACKET, _DECIMALS = 32, 14


def live_page() -> bytes:
    """The page that asks a server for its content."""
    return _page("live page", "<p>This page needs JavaScript.</p>", None)


def report_page(content: Content, snapshot: Snapshot) -> bytes:
    """The report of the snapshot's only query, whose content this is."""
    return _report(snapshot, _packets(content, 0))


def queries_page(snapshot: Snapshot) -> bytes:
    """The report that opens with a table of its queries and their profiles."""
    packets = {PROFILES: _packed(encoded(snapshot.profiles()))}
    for number, name in enumerate(snapshot.entries):
        if content := snapshot.contents.get(name):
            packets |= _packets(content, number)
    return _report(snapshot, packets)


def _report(snapshot: Snapshot, packets: dict[str, str]) -> bytes:
    """Each route is a compressed packet, which the browser unpacks when it is first needed."""
    packets[LISTING] = _packed(encoded(snapshot.listing()))
    packets[WORKBOOK] = _packed(snapshot.workbook)
    verdicts = {f"{n}: " * (not snapshot.only): snapshot.verdict(n) for n in snapshot.entries}
    origin = f"report of {time.strftime('%Y-%m-%d, %H:%M UTC', time.gmtime())}"
    return _page(origin, _without_scripts(verdicts), packets)


def _packets(content: Content, position: int) -> dict[str, str]:
    """A query's packets, named after its position among the queries, as in "0/api/hits"."""
    packets = {route: _packed(content.get(route)) for route in content.embedded}
    packets["api/overview"] = _packed(encoded(content.overview(content.status)))
    homes: list[tuple[str, int]] = []
    genes = content.genes(range(content.results.observations.sizes["orf"]))
    for number in itertools.count() if content.has_genes else ():
        if not (batch := list(itertools.islice(genes, _GENES_A_PACKET))):
            break
        # These are most of a report's numbers, and pandas writes them much faster than json does.
        text = pd.Series(batch).to_json(orient="values", double_precision=_DECIMALS)
        packets[f"genes/{number}"] = _packed(text.encode())
        homes += [(gene["orf"], number) for gene in batch]
    packets["genes/homes"] = _packed(encoded(homes))
    return {f"{position}/{route}": packet for route, packet in packets.items()}


def _without_scripts(verdicts: Mapping[str, Document]) -> str:
    """What the preview of an email program shows. Each key opens its verdict's headline."""
    parts = []
    for opening, verdict in verdicts.items():
        parts.append(f"<h2>{html.escape(opening + verdict['headline'])}</h2>")
        parts += [f"<p>{html.escape(line)}</p>" for line in verdict["details"]]
    return "".join(parts) + "<p>Open this file in a web browser to see the results.</p>"


def _page(origin: str, fallback: str, packets: dict[str, str] | None) -> bytes:
    script = "\n".join(_asset(f"{name}.js") for name in _SCRIPTS)
    style = "\n".join(_asset(f"{name}.css") for name in _STYLES)
    policy = (
        f"default-src 'none'; script-src {_digest(script)}; style-src {_digest(style)}; "
        "img-src data: blob:; base-uri 'none'; form-action 'none'"
    )
    page = Template(_asset("page.html")).substitute(
        policy=policy + ("; connect-src 'self'" if packets is None else ""),
        origin=origin,
        style=style,
        script=script,
        fallback=fallback,
        packets=encoded(packets).decode(),  # Base64 cannot end the element that holds it.
    )
    return page.encode(errors="replace")


def _asset(name: str) -> str:
    return resources.files("qfaray.report").joinpath("assets", name).read_text(encoding="utf-8")


def _digest(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"


def _packed(content: bytes) -> str:
    return base64.b64encode(gzip.compress(content, compresslevel=4, mtime=0)).decode()
