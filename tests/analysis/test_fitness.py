import numpy as np
import pytest

from qfaray.analysis.fitness import fitness_table, rescaled_priors, scale_warning
from qfaray.analysis.hits.ranking import hits
from qfaray.errors import InputError, QfarayError
from qfaray.models.paper.priors import resolve_priors
from tests.analysis.synthetic import HandmadeRun, handmade_run, with_terms

MEASURES = ["K", "r", "P", "MDR", "MDP", "fitness"]


def test_cultures_come_from_the_means_of_the_logs():
    run = handmade_run("shm")
    run.draws["log_K"][:, :, 0] = -9.5
    table = fitness_table(run)
    assert list(table) == ["orf", "gene", "culture", *MEASURES]
    np.testing.assert_allclose(table["r"], np.exp(run.draws["log_r"].values.mean(axis=(0, 1))))
    np.testing.assert_allclose(table["fitness"], table["MDR"] * table["MDP"])
    assert table["fitness"][0] == 0 < table["fitness"][1:].min()


def test_a_culture_has_its_plates_inoculum_and_its_probability_of_failure():
    run = with_terms(handmade_run("jhm"))
    table = fitness_table(run)
    planted = np.array([-12, -11, -9, -8])[run.data["culture_plate"].values]
    np.testing.assert_allclose(np.log(table["P"]), planted, atol=0.01)
    assert table["failed"][0] == 0.75 and not table["failed"][1:].any()
    orfs = fitness_table(run, level="orf")
    np.testing.assert_allclose(np.log(orfs["P"]), [-11.5, -8.5] * 5, atol=0.01)


@pytest.mark.parametrize("extend", [lambda run: run, with_terms])
def test_orf_fitnesses_are_those_of_the_hit_table(extend):
    run = extend(handmade_run("jhm"))
    ranked = hits(run).sort_values("orf")
    assert list(fitness_table(run, level="orf")) == ["orf", "gene", "condition", *MEASURES]
    for condition in ("control", "query"):
        table = fitness_table(run, level="orf", condition=condition)
        np.testing.assert_allclose(table["fitness"], ranked[f"{condition}_fitness"])


def test_a_two_stage_run_gives_the_stages_that_have_begun():
    run = HandmadeRun("two-stage", None, None, stages={"control": handmade_run("shm")})
    assert set(fitness_table(run, condition="control")["condition"]) == {"control"}
    with pytest.raises(QfarayError, match="query screen has not begun"):
        fitness_table(run)
    run.stages["query"] = handmade_run("shm", length=50)
    table = fitness_table(run, level="orf")
    assert table["condition"].tolist() == ["control", "query"] * 5
    assert table.attrs["draws"] == 50


def test_an_ihm_run_is_refused():
    with pytest.raises(InputError, match="no growth curves"):
        fitness_table(handmade_run("ihm"))


@pytest.mark.parametrize("typical", [0.13, 1, 5000])
def test_the_ihms_priors_move_to_the_scale_unless_the_user_has_set_it(typical):
    fitnesses = typical * np.array([0, 0, 0.2, 0.9, 1, 1.1])
    assert scale_warning(fitnesses, resolve_priors("ihm"))
    moved = rescaled_priors(fitnesses, resolve_priors("ihm"))
    assert scale_warning(fitnesses, moved) is None and np.exp(moved["Z_mu"]) > 0.9 * typical
    own = resolve_priors("ihm", {"Z_mu": 3})
    assert rescaled_priors(fitnesses, own) == own


def test_the_papers_scale_suits_the_papers_priors():
    assert scale_warning(np.array([0, 20, 25, 130, 140]), resolve_priors("ihm")) is None
