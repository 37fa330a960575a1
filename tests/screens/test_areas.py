"""The area under measured curves."""

import numpy as np
import pandas as pd
import pytest

from qfaray import InputError, analyse
from qfaray.screens.areas import areas
from qfaray.screens.loading import load_fitnesses
from qfaray.screens.options import ReadOptions
from tests.screens.examples import CASES, tidy


def curves(times, density):
    rows = [(name, t, density(name, t)) for name, own in times.items() for t in own]
    return pd.DataFrame(rows, columns=["culture", "time", "density"])


def test_one_curve_photographed_at_different_times_has_one_area():
    times = {"a": [0, 1, 2, 4], "b": [0.25, 0.5, 3, 3.5], "c": [0.1, 2, 2, 4.4]}
    found = areas(curves(times, lambda _, t: 0.1 * t).sample(frac=1, random_state=0))
    assert found.attrs == {"period": (0.25, 3.5), "incomplete": 0}
    assert found["area"].tolist() == pytest.approx([0.05 * (3.5**2 - 0.25**2)] * 3)


def test_a_curve_that_was_cut_short_does_not_shorten_the_others():
    times = {"a": [0, 2, 4], "b": [0, 2, 4], "short": [0, 1]}
    found = areas(curves(times, lambda _, t: t))
    assert found.attrs == {"period": (0, 4), "incomplete": 1}
    assert found["area"].tolist() == [8, 8, 3.5]


def test_an_ihm_of_curves_gets_areas_as_percentages_of_the_control():
    screens = {"control": tidy(), "query": tidy().eval("density = density / 2")}
    observations = load_fitnesses(screens, ReadOptions(), "area")
    assert observations["fitness"].groupby(
        observations["culture_condition"]
    ).mean().values.tolist() == pytest.approx([100, 50])
    with pytest.raises(InputError, match=r"holds growth curves.*--measure area"):
        load_fitnesses(screens, ReadOptions())


def test_areas_are_the_integrals_of_the_interpolated_curves():
    random = np.random.default_rng(0)
    table = curves({n: np.sort(random.uniform(0, 5, 6)) for n in range(30)}, lambda *_: 0.0)
    table = table.assign(density=random.random(len(table)), condition=table["culture"] % 2)
    found = areas(table.assign(culture=table["culture"] // 2), by=("condition", "culture"))
    grid = np.linspace(*found.attrs["period"], 20_001)
    expected = [
        np.trapezoid(np.interp(grid, own["time"], own["density"]), grid)
        for _, own in table.groupby("culture")
    ]
    assert found["area"].tolist() == pytest.approx(expected, abs=1e-4)


@pytest.mark.slow
def test_an_analysis_of_areas_is_an_ihm(tmp_path):
    screens = [
        CASES / "pinned-colonies-zero-fitness" / f"{name}.tsv" for name in ("control", "drug")
    ]
    options = {"measure": "area", "blank": 0, "in_process": True, "warmup": 200, "draws": 50}
    with pytest.raises(InputError, match="--measure area is for the IHM"):
        analyse(*screens, out=tmp_path, model="two-stage", **options)
    hits = analyse(*screens, out=tmp_path, thin=1, chains=2, **options).runs["drug"].hits()
    assert set(hits["orf"][hits["type"] == "enhancer"]) == {"S00", "S01", "S02"}


@pytest.mark.parametrize(("short", "end"), [(1, 10), (40, 9)])
def test_a_plate_shortens_the_period_but_a_few_of_its_cultures_do_not(short, end):
    culture, time = np.indices((400, 11)).reshape(2, -1)
    table = pd.DataFrame({"culture": culture, "plate": culture // 40, "time": time, "density": 1})
    assert areas(table[(culture >= short) | (time < 10)]).attrs["period"] == (0, end)
