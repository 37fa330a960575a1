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

from qfaray.report.content import Content, encoded
from qfaray.store.documents import Document, plain

# They are joined into one module, so each may use what those before it define.
_SCRIPTS = (
    *("dom", "source", "growth", "chart", "table", "points", "gene", "search", "results"),
    *("columns", "terms", "chromosomes", "plates", "diagnostics", "record"),
    *("profiles", "patterns", "queries", "main"),
)
_STYLES = ("page", "table", "chart", "maps", "media")
_GENES_A_PACKET = 32


def live_page() -> bytes:
    return _page("live page", "<p>This page needs JavaScript.</p>", None)


def report_page(content: Content, title: str | None = None) -> bytes:
    """Each route is a compressed packet, which the browser unpacks when it is first needed."""
    verdict = content.overview(content.status)["verdict"]
    return _report(_without_scripts({"": verdict}), _packets(content, title))


def queries_page(front: Document, contents: Mapping[str, Content]) -> bytes:
    """The report of several queries. Each one's packets stand under its place in `front`."""
    packets = {"front": _packed(encoded(plain(front)))}
    for number, query in enumerate(front["queries"]):
        if content := contents.get(query["name"]):
            own = _packets(content, front["title"])
            packets |= {f"{number}/{route}": packet for route, packet in own.items()}
    return _report(_without_scripts({f"{q['name']}: ": q for q in front["queries"]}), packets)


def _packets(content: Content, title: str | None) -> dict[str, str]:
    packets = {route: _packed(content.get(route)) for route in content.embedded}
    packets["api/overview"] = _packed(
        encoded(content.overview(content.status) | ({"title": title} if title else {}))
    )
    homes: list[tuple[str, int]] = []
    genes = content.genes(range(content.results.observations.sizes["orf"]))
    for number in itertools.count() if content.has_genes else ():
        if not (batch := list(itertools.islice(genes, _GENES_A_PACKET))):
            break
        packets[f"genes/{number}"] = _packed(encoded(batch))
        homes += [(gene["orf"], number) for gene in batch]
    return packets | {"genes/homes": _packed(encoded(homes))}


def _report(fallback: str, packets: dict[str, str]) -> bytes:
    origin = f"report of {time.strftime('%Y-%m-%d, %H:%M UTC', time.gmtime())}"
    return _page(origin, fallback, packets)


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
    return base64.b64encode(gzip.compress(content, compresslevel=6, mtime=0)).decode()
