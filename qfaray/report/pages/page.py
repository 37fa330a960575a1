"""The HTML page, with its styles and scripts inside it, and for a report its content too."""

import base64
import hashlib
import html
import time
from collections.abc import Mapping
from importlib import resources
from string import Template

from qfaray.report.pages.encoding import encoded, packet
from qfaray.report.pages.queries import DOSES, LISTING, PROFILES, WORKBOOK, Snapshot
from qfaray.store.documents import Document

# They are joined into one module, so each may use what those before it define.
_SCRIPTS = (
    *("dom", "source", "address", "growth", "chart", "table", "points", "gene", "search"),
    *("results", "largest", "columns", "downloads", "terms", "chromosomes", "plates"),
    *("diagnostics", "record", "profiles", "patterns", "doses", "queries", "main"),
)
_STYLES = ("page", "table", "chart", "maps", "media")
_DOSE_DIGITS = 4


def live_page() -> bytes:
    """Return the page that asks a server for its content."""
    return _page("live page", "<p>This page needs JavaScript.</p>", None)


def report_page(snapshot: Snapshot) -> bytes:
    """Return the report of a whole snapshot.

    Each route is a compressed packet, which the browser unpacks when it is first needed. A query's
    routes begin with its position, as in "0/api/hits". A packet that an earlier query also has is
    stored as "@" and that one's route.
    """
    packets, first = {LISTING: packet(snapshot.listing())}, dict[str, str]()
    if not snapshot.only:
        packets[PROFILES] = packet(snapshot.profiles())
    if snapshot.has_doses:
        packets[DOSES] = packet(snapshot.doses(), _DOSE_DIGITS)
    if not snapshot.large:
        packets[WORKBOOK] = packet(snapshot.workbook)
    for position, name in enumerate(snapshot.entries):
        for route, content in snapshot.packets.get(name, {}).items():
            home = first.setdefault(content, key := f"{position}/{route}")
            packets[key] = content if home == key else f"@{home}"
    verdicts = {f"{n}: " * (not snapshot.only): own for n, own in snapshot.verdicts.items()}
    origin = f"report of {time.strftime('%Y-%m-%d, %H:%M UTC', time.gmtime())}"
    return _page(origin, _without_scripts(verdicts), packets)


def _without_scripts(verdicts: Mapping[str, Document]) -> str:
    """Return the verdicts as HTML, for readers without scripts. Each key precedes its headline."""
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
