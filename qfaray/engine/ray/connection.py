"""Uses the Ray that this program has started, joins a cluster, or starts a private Ray."""

import contextlib
from collections.abc import Iterator

import ray

from qfaray.engine.ray.addresses import cluster_address, join, probe
from qfaray.engine.ray.private_ray import private_ray
from qfaray.engine.ray.ray_init import forget_token, initialise
from qfaray.errors import QfarayError
from qfaray.store.files import redact


def started_address() -> str | None:
    """The address of the Ray that this program has started or joined, if any."""
    return ray.get_runtime_context().gcs_address if ray.is_initialized() else None


def needs_private_ray(address: str | None) -> bool:
    return not (ray.is_initialized() or cluster_address(address))


@contextlib.contextmanager
def connected(address: str | None) -> Iterator[bool]:
    """Use a Ray that is already started, else `address`, else RAY_ADDRESS, else a private one.

    Yields whether it is private.
    """
    address = cluster_address(address)
    if ray.is_initialized():
        yield False
    elif address:
        with _cluster(address):
            yield False
    else:
        with private_ray():
            yield True


@contextlib.contextmanager
def _cluster(address: str) -> Iterator[None]:
    probe(address)
    forget_token()
    try:
        join(address, initialise, ray.shutdown)
    except Exception as error:
        ray.shutdown()
        raise QfarayError(redact(f"cannot join the Ray cluster at {address}: {error}")) from None
    try:
        yield
    finally:
        ray.shutdown()
