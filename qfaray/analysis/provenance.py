"""Says which draws a table rests on, and whether the run behind them has converged."""

import logging
from typing import TYPE_CHECKING

import pandas as pd

if TYPE_CHECKING:
    from qfaray.store.reader import StoredRun

logger = logging.getLogger(__name__)


def with_provenance(
    table: pd.DataFrame, run: "StoredRun", *, chains: int, draws: int
) -> pd.DataFrame:
    """Record the model, the chains and the draws in each in `table.attrs`, and log them."""
    status = run.status()
    converged = bool(status["thresholds_met"])
    table.attrs.update(model=run.model, chains=chains, draws=draws, converged=converged)
    used = f"Used {draws:,} draws from " + (f"each of {chains} chains" if chains > 1 else "1 chain")
    if converged:
        logger.info("%s. The run has converged.", used)
    else:
        logger.warning(
            "%s. The run (%s) has not converged, so these values may change.", used, status["state"]
        )
    return table
