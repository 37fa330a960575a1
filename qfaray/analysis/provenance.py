"""Says which draws a table rests on, and what is in doubt about the run behind them."""

import contextlib
import logging
from collections.abc import Iterator
from contextvars import ContextVar
from typing import TYPE_CHECKING

import pandas as pd

if TYPE_CHECKING:
    from qfaray.store.reader import StoredRun

_log = logging.getLogger(__name__)
_QUIET = ContextVar("quiet", default=False)
_log.addFilter(lambda record: not _QUIET.get())


@contextlib.contextmanager
def quietly() -> Iterator[None]:
    """Keep tables from logging, in this thread, what the caller is going to say itself."""
    token = _QUIET.set(True)
    try:
        yield
    finally:
        _QUIET.reset(token)


def warn(message: str) -> None:
    """Log a doubt about a table, unless it is being made `quietly`."""
    _log.warning("%s", message)


def refit_advice(run: "StoredRun") -> str | None:
    """Why this run should be fitted again, or None if there is no such reason.

    Only release 1.1.0 recorded its added terms without a `revision`.
    """
    terms = run.settings.get("terms") or {}
    if "revision" in terms or not (terms.get("failed_spots") or terms.get("plate_effects")):
        return None
    return (
        "This run was made by qfaray 1.1.0 with --failed-spots or --plate-effects, and that model "
        "undercounts enhancers. Fit the screens again, with a new --out: resuming keeps the old "
        "model."
    )


def with_provenance(
    table: pd.DataFrame, run: "StoredRun", *, chains: int, draws: int
) -> pd.DataFrame:
    """`table`, with the model and the numbers of chains and draws in its `attrs`. Logs them too."""
    status = run.status()
    converged = bool(status["thresholds_met"])
    table.attrs.update(model=run.model, chains=chains, draws=draws, converged=converged)
    used = f"Used {draws:,} draws from " + (f"each of {chains} chains" if chains > 1 else "1 chain")
    if converged:
        _log.info("%s. The run has converged.", used)
    else:
        _log.warning(
            "%s. The run (%s) has not converged, so these values may change.", used, status["state"]
        )
    if "against" in table.attrs:
        _log.info("Effects are measured against %s.", table.attrs["against"])
    if "chains_disagree" in table and (flagged := int(table["chains_disagree"].sum())):
        _log.warning(
            "The chains disagree on %d of %d ORFs: see chains_disagree.", flagged, len(table)
        )
    return table
