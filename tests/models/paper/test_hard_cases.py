"""Small screens on which chains are apt to stall."""

import numpy as np
import pytest

import qfaray
from qfaray.analysis.quality.misfit import misfits
from tests.screens.examples import CASES

pytestmark = pytest.mark.slow


def fit_plate(case, out, **options):
    plate, layout = CASES / case / "plate.csv", CASES / case / "layout.csv"
    return qfaray.fit_shm(plate, layout=layout, out=out, in_process=True, **options)


def test_rates_above_the_papers_cap_are_found_once_it_is_raised(tmp_path):
    run = fit_plate("rate-cap", tmp_path, priors={"r_max": 132})
    rates = np.sort(run.fitness().groupby("orf")["r"].mean())
    np.testing.assert_allclose(rates, [40, 50, 60], rtol=0.03)
    assert run.status()["thresholds_met"]


def test_identical_replicates_converge(tmp_path):
    assert fit_plate("identical-replicates-stall", tmp_path).status()["thresholds_met"]


def test_a_mostly_dead_query_converges_and_the_user_is_told(tmp_path):
    """The posterior's mass lies where the four survivors set alpha, and the dead strains' rates
    are very loose. So the paper's JHM has no hits here, and this cannot catch lost power. It does
    catch chains that split between that mode and the one where the dead set alpha, which leaves
    each survivor with a probability near 0.5 and an arbitrary type.
    """
    screens = (CASES / "mostly-dead-query" / f"{name}.tsv" for name in ("control", "query"))
    run = qfaray.fit_jhm(*screens, out=tmp_path, in_process=True)
    assert run.status()["thresholds_met"]
    hits, survivors = run.hits().set_index("orf"), ["S00", "S01", "S02", "S03"]
    assert not hits["chains_disagree"].any() and (hits["probability"][survivors] < 0.05).all()
    cultures = run.fitness().query("condition == 'query'")
    fitness = cultures.groupby("orf")["fitness"].mean()
    assert fitness[survivors].min() > 5 * fitness.drop(survivors).max()
    assert any("hardly grew" in sentence for sentence in misfits(run))
