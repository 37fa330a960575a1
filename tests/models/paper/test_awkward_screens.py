"""Screens at the edge of what the readers let through still give finite, moving chains."""

import numpy as np
import pandas as pd
import pytest

from qfaray.screens.growth import logistic
from qfaray.screens.observations import to_observations
from tests.models.paper.sampler import Sampler

TIME = np.linspace(0, 5, 8)


def screen(rng, orfs=4, replicates=3, time=TIME):
    rows = pd.DataFrame(
        [
            (f"Y{o}", f"G{o}", f"{o}-{c}", f"P{c}", 1 + o, 1 + 2 * o, t)
            for o in range(orfs)
            for c in range(replicates)
            for t in time
        ],
        columns=["orf", "gene", "culture", "plate", "row", "column", "time"],
    )
    return rows.assign(
        density=logistic(rows["time"], 0.15, 4, 1e-4) + rng.normal(0, 0.003, len(rows))
    )


def all_zero_orf(rng):
    rows = screen(rng)
    return rows.assign(density=rows["density"].where(rows["orf"] != "Y0", 0.0))


CASES = {
    "one ORF": lambda rng: screen(rng, orfs=1),
    "one replicate": lambda rng: screen(rng, replicates=1),
    "one time point": lambda rng: screen(rng, time=[2.0]),
    "hundreds of time points": lambda rng: screen(rng, 2, 2, np.linspace(0, 5, 300)),
    "no plates or positions": lambda rng: screen(rng).drop(columns=["plate", "row", "column"]),
    "an ORF of zeros": all_zero_orf,
    "nothing grows": lambda rng: screen(rng).pipe(
        lambda x: x.assign(density=rng.normal(0, 1e-4, len(x)))
    ),
    "saturated": lambda rng: screen(rng).pipe(
        lambda x: x.assign(density=(7 * x["density"]).clip(upper=1))
    ),
}


def assert_moving(draws, name):
    assert all(np.isfinite(values).all() for values in draws.values())
    assert (draws[name].std(axis=1) > 0).all()


def awkward(case):
    rng = np.random.default_rng(0)
    return to_observations({name: CASES[case](rng) for name in ("control", "query")})


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("warmup", [0, 100])
@pytest.mark.parametrize("terms", ["paper", "all"])
def test_curves(case, warmup, terms):
    sampler = Sampler("jhm", awkward(case), terms=terms, chains=2, warmup=warmup)
    assert_moving(sampler.draws(60, thin=3), "K_o")


@pytest.mark.parametrize("replicates", [1, 4])
@pytest.mark.parametrize("terms", ["paper", "all"])
def test_fitnesses_with_dead_strains(replicates, terms):
    rng = np.random.default_rng(0)
    rows = screen(rng, 6, replicates, [0.0]).drop(columns=["time", "density"])
    tables = {
        name: rows.assign(fitness=rng.normal(40, 5, len(rows)) * ~rows["orf"].isin(dead))
        for name, dead in (("control", ["Y0", "Y1"]), ("query", ["Y1", "Y2"]))
    }
    assert_moving(
        Sampler("ihm", to_observations(tables), terms=terms, chains=2).draws(60, thin=3), "Z"
    )
