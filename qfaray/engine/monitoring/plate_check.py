"""The part of a check that judges globals with a value for each of many plates or conditions."""

import numpy as np

from qfaray.diagnostics.convergence import convergence
from qfaray.diagnostics.sets import judge_set
from qfaray.engine.monitoring.checked_draws import element_names, is_set
from qfaray.engine.monitoring.stuck_check import parameters_apart
from qfaray.engine.settings import Goal
from qfaray.store.documents import Document
from qfaray.store.draws import Draws
from qfaray.store.files import Files
from qfaray.store.publishing import coordinates
from qfaray.vocabulary import PLATES


def check_plates(files: Files, draws: Draws, goal: Goal) -> tuple[Document | None, list[Document]]:
    """Return the verdict on each variable that is judged as a set, and its stuck members."""
    sets, apart, over = {}, [], ""
    for name, variable in draws.schema.variables.items():
        if is_set(variable):
            over = "plates" if PLATES in variable.dimensions else "conditions"
            values = draws.read(name).reshape(draws.schema.chains, draws.count, -1)
            # A plate that lacks a term keeps it at one value.
            free = np.flatnonzero((np.ptp(values, axis=(0, 1)) > 0) | (draws.count == 1))
            if free.size:
                statistics = convergence(values := values[:, :, free], tails=False)
                r_hat, size = statistics.values()
                ranks = judge_set(r_hat, size, len(values), goal.max_r_hat, goal.min_ess)
                sets[name] = {at: rank._asdict() | {"met": rank.met} for at, rank in ranks.items()}
                if not (worst := ranks["worst"]).met:
                    every = element_names(
                        name, variable, coordinates(files, draws.schema, draws.count)
                    )
                    names = [every[index] for index in free]
                    apart += parameters_apart(
                        names, values, statistics, worst.max_r_hat, worst.min_ess
                    )
    return {"draws": draws.count, "variables": sets, "over": over} if sets else None, apart


def unmet_by_plates(plates: Document | None) -> list[str]:
    unmet = []
    over = (plates or {}).get("over", "plates")
    for name, ranks in plates["variables"].items() if plates else ():
        if failed := next((at for at, rank in ranks.items() if not rank["met"]), None):
            unmet.append(
                "over the {over}, {name} has at its {at} an R-hat of {r_hat:.3f} (at most "
                "{max_r_hat:.3f}) and a bulk ESS of {ess_bulk:.0f} (at least {min_ess:.0f})".format(
                    over=over, name=name, at=failed, **ranks[failed]
                )
            )
    return unmet
