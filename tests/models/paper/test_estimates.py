"""What the added terms estimate before sampling, and the features and sets of plates."""

import numpy as np
import pandas as pd
import pytest

import qfaray
from qfaray.models.paper.data import estimates
from qfaray.models.paper.data.estimates import FAILED, TREND, VIGOUR
from qfaray.models.paper.data.layout import Layout
from qfaray.models.paper.data.plate_design import EDGE, PlateDesign, plate_sets, slope_features
from qfaray.screens.observations import to_observations
from tests.models.paper.sampler import TERMS
from tests.running import assert_same_draws

ORFS, PLATES = 400, 6
SICK = np.arange(ORFS) < 60


def fitnesses(values):
    """A screen from an array by ORF and plate."""
    orf, plate = np.indices(values.shape).reshape(2, -1)
    names = [f"Y{at:04}" for at in orf]
    columns = {"orf": names, "gene": names, "plate": [f"P{at}" for at in plate]}
    table = pd.DataFrame(columns | {"fitness": values.ravel()})
    return table.assign(culture=table["orf"] + table["plate"])


def estimated(control, query):
    data = to_observations({"control": fitnesses(control), "query": fitnesses(query)})
    found = estimates.estimates_of(data, Layout.of(data), TERMS["all"])
    return {name: values for name, (_, values) in found.items()}


def screen(seed):
    """The sick strains have half the fitness and four times the standard deviation."""
    noise = np.random.default_rng(seed).normal(size=(ORFS, PLATES))
    return np.where(SICK[:, None], 20 + 4 * noise, 40 + noise)


def test_strains_that_are_sick_in_the_control_are_expected_to_be_erratic():
    trend = estimated(screen(0), screen(1))[TREND][..., 0]
    gap = trend[SICK].mean(axis=0) - trend[~SICK].mean(axis=0)
    assert gap == pytest.approx([-2 * np.log(4)] * 2, abs=0.5)


def test_a_strains_outcome_in_the_query_does_not_change_what_is_expected_of_it():
    enhancer, query = 200, screen(1)
    query[enhancer] = 3, 25, 9, 14, 6, 30
    before, after = estimated(screen(0), screen(1)), estimated(screen(0), query)
    assert (after[VIGOUR] == before[VIGOUR]).all()
    assert after[TREND][enhancer] == pytest.approx(before[TREND][enhancer], abs=0.3)


def test_vigour_is_the_controls_log_size_above_its_plate():
    plates = np.array([1.0, 2.0, 0.5, 1.0, 3.0, 1.0])
    vigour = estimated(screen(0) * plates, screen(1))[VIGOUR]
    assert vigour[SICK].mean() == pytest.approx(-np.log(2), abs=0.05)
    assert np.abs(vigour[~SICK]).max() < 0.05


@pytest.mark.parametrize(
    ("cultures", "failed"),
    [
        ([0, 40, 41, 39, 40, 38], [0]),
        ([0, 40, 0.5, 39, 40, 38], [0, 2]),
        ([0, 0, 0, 39, 40, 38], []),  # half a group is no accident
        ([0, 4, 15, 39, 40, 38], []),  # a sick strain ranges from dead to healthy
        ([0, 0, 0, 0, 0, 0], []),
    ],
)
def test_only_empty_spots_among_agreeing_replicates_have_failed(cultures, failed):
    query = screen(1)
    query[200] = cultures
    marks = estimated(screen(0), query)[FAILED].reshape(ORFS, 2, PLATES)
    assert np.flatnonzero(marks[200, 1]).tolist() == failed and marks.sum() == len(failed)


def test_slopes_act_on_the_query_alone_and_bend_at_the_usual_strain():
    data = to_observations({name: fitnesses(np.ones((2, 1))) for name in ("control", "query")})
    features = slope_features(Layout.of(data), np.array([-0.7, 0.2]))
    assert features.tolist() == [[0, 0], [-0.7, 0], [0, 0], [0, 0.2]]


def test_plates_that_share_no_strain_stay_apart_however_few_they_are():
    by_orf = [np.array(plates) for plates in [(0, 1)] * 20 + [(2, 3)] * 20 + [(3, 4)]]
    assert plate_sets(by_orf, 5, largest=24).tolist() == [0, 0, 1, 1, 1]


def test_a_strain_on_every_plate_does_not_join_a_whole_library():
    by_orf = [np.array([plate, plate + 1]) for plate in range(0, 30, 2) for _ in range(20)]
    sets = plate_sets([*by_orf, np.arange(30), np.array([0, 2])], 30, largest=24)
    assert sets.tolist() == np.repeat(np.arange(15), 2).tolist()


@pytest.mark.parametrize(("rows", "columns"), [(8, 12), (16, 24), (24, 32), (32, 48)])
def test_each_format_has_its_own_edge(rows, columns):
    row, column = np.indices((rows, columns)).reshape(2, -1) + 1
    table = fitnesses(np.ones((len(row), 1))).assign(row=row, column=column)
    data = to_observations({"screen": table})
    layout = PlateDesign.of(data, Layout.of(data), 1, np.zeros((len(row), 2)))[1]
    outermost = np.isin(row, (1, rows)) | np.isin(column, (1, columns))
    assert (layout.features[:, EDGE] == outermost).all()


def bordered():
    """Two plates of 96 in each screen. The control's first lacks its top row."""
    plate, row, column = np.indices((2, 8, 12)).reshape(3, -1) + 1
    table = fitnesses(40 + np.random.default_rng(0).normal(size=(len(row), 1)))
    table = table.assign(plate=plate.astype(str), row=row, column=column)
    table.loc[np.isin(row, (1, 8)) | np.isin(column, (1, 12)), ["orf", "gene"]] = "HIS3"
    control = table.assign(fitness=table["fitness"].mask((plate == 1) & (row == 1), 0.0))
    return control, table.assign(fitness=table["fitness"] / 2)


def test_a_border_strain_has_no_mean_edge_effect_and_its_empty_spots_are_set_aside(tmp_path):
    options = {"chains": 1, "warmup": 100, "thin": 1, "draws": 50, "in_process": True}
    run = qfaray.fit_ihm(*bordered(), out=tmp_path, plate_effects=True, **options)
    data, posterior = run.observations(), run.posterior()
    assert "edge_Z" not in posterior
    np.testing.assert_array_equal(data[FAILED], data["fitness"] == 0)
    np.testing.assert_array_equal(posterior["failed"][0, 0], data[FAILED])
    np.testing.assert_allclose(run.hits()["control_fitness"], 40, rtol=0.1)


def test_a_resumed_run_keeps_the_estimates_that_it_began_with(tmp_path, monkeypatch):
    query = screen(1)
    query[200, 0] = 0
    screens = fitnesses(screen(0)), fitnesses(query)
    options = {"chains": 1, "warmup": 20, "thin": 1, "in_process": True}
    options |= {"plate_effects": True, "failed_spots": True}
    whole = qfaray.fit_ihm(*screens, out=tmp_path / "whole", draws=10, **options)
    part = qfaray.fit_ihm(*screens, out=tmp_path / "part", draws=5, **options)
    assert part.observations()[FAILED].sum() == 1 and {VIGOUR, TREND} < set(part.observations())
    for rule in ("vigour", "failed_cultures", "noise_trend"):
        monkeypatch.delattr(estimates, rule)
    assert_same_draws(qfaray.resume(part, draws=10, in_process=True), whole)
