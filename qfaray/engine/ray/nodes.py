"""Asks each node of a cluster what it runs, before any shard is placed there."""

import logging
from typing import Any, NamedTuple

import ray
from ray.exceptions import RayError

from qfaray.errors import QfarayError

_log = logging.getLogger(__name__)
_ANSWER_SECONDS = 25.0


class Node(NamedTuple):
    id: str
    name: str
    cpus: float
    head: bool


def on_nodes(*nodes: Node) -> dict[str, Any]:
    """The Ray options that keep a task or an actor to these nodes."""
    return {"label_selector": {"ray.io/node-id": f"in({','.join(node.id for node in nodes)})"}}


def live_nodes() -> list[Node]:
    return [
        Node(
            node["NodeID"],
            f"{node['NodeManagerHostname']} ({node['NodeManagerAddress']})",
            node["Resources"].get("CPU", 0),
            "node:__internal_head__" in node["Resources"],
        )
        for node in ray.nodes()
        if node["Alive"]
    ]


def fit_for_work(nodes: list[Node]) -> list[Node]:
    """Return the nodes that answer. Raise if one has another qfaray, numba or NumPy, or none."""

    def describe() -> dict[str, str]:
        # Nested, so that Ray sends its code, which then runs where qfaray is missing too.
        import hashlib
        import importlib.metadata
        import importlib.util
        import pathlib

        found = importlib.util.find_spec("qfaray")
        if found is None or found.origin is None:
            return {"qfaray": "missing"}
        digest = hashlib.sha256()
        for source in sorted(pathlib.Path(found.origin).parent.rglob("*.py")):
            digest.update(source.read_text("utf-8").encode())
        versions = {name: importlib.metadata.version(name) for name in ("numba", "numpy")}
        return {"qfaray": f"source {digest.hexdigest()[:8]}"} | versions

    task: Any = ray.remote(num_cpus=0, max_retries=0, max_calls=1)(describe)
    asked = {node: task.options(**on_nodes(node)).remote() for node in nodes}
    ready, _ = ray.wait(list(asked.values()), num_returns=len(asked), timeout=_ANSWER_SECONDS)
    ours, answering = describe(), []
    for node, reference in asked.items():
        try:
            theirs = ray.get(reference) if reference in ready else None
        except RayError:
            theirs = None
        if theirs is None:
            _log.warning("The node %s does not answer, and is left out", node.name)
            continue
        for name, version in ours.items():
            if theirs[name] != version:
                raise QfarayError(
                    f"on the node {node.name}, {name} is {theirs[name]}, but here it is {version}. "
                    "Install the same on every node"
                )
        answering.append(node)
    return answering
