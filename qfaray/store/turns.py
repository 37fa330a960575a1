"""The turns that the runs of an analysis take.

An analysis has one writer, with a lease like a run's. Its record has a table `waiting`, which gives
the folder of each run that is to be sampled, and how many writers that run had beforehand. A run's
wait therefore ends at the moment when it gets a further writer.
"""

import re
from collections.abc import Iterable

from qfaray.store import lease
from qfaray.store.files import Files, OutageError, StoreError

_IN_RUNS = re.compile(r"[^/\\][/\\]runs[/\\][^/\\]+/*(\?.*)?$")


def waiting_list(runs: Iterable[Files]) -> dict[str, int]:
    """Return the table `waiting`: each run's number of writers so far, by its folder's name."""
    return {run.name: lease.count_writers(run) for run in runs}


def is_waiting(run: Files, writers: int) -> bool:
    """Whether an analysis is about to sample this run, which has had so many `writers`."""
    if not _IN_RUNS.search(run.location):
        return False
    try:
        writer = lease.latest_writer(run.parent().parent())
    except OutageError:
        raise
    except StoreError:  # any folder may be called runs/, and the one above it may be private
        return False
    if not writer or writer["state"] not in lease.LIVE:
        return False
    return writer.get("waiting", {}).get(run.name, -1) >= writers
