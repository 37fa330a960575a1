import numpy as np
import pandas as pd
import pytest

from qfaray import InputError, import_screen
from qfaray.screens.loading import load_curves
from qfaray.screens.options import ReadOptions
from tests.screens.examples import assert_same, refused, tidy

START = pd.Timestamp("2024-01-13 09:00")


def two(column, first, second):
    sicker = tidy().assign(density=tidy()["density"] / 2)
    return pd.concat([tidy().assign(**{column: first}), sicker.assign(**{column: second})])


def pair(control, query, **options):
    return load_curves({"control": control, "query": query}, ReadOptions(**options))


@pytest.mark.parametrize(
    ("column", "option"),
    [("Treatments", "treatment"), ("Medium", "medium"), ("Background", "genetic_background")],
)
def test_mixtures_are_pooled_only_when_asked(column, option):
    table = two(column, "A b", "C")
    refused(table, f"'A b', 'C'.*--{option.replace('_', '-')} 'A b'")
    refused(table, "'D' matches none of 'A b', 'C'", **{option: "D"})
    assert_same(import_screen(table, **{option: "a B"}))
    assert import_screen(table, **{option: ["A b", "C"]})["culture"].nunique() == 16


@pytest.mark.parametrize("treatment", [{"control": 27, "query": 30}, ("27", "query:30")])
def test_each_screen_has_its_own_selection(treatment):
    table = two("Treatment", 27.0, 30.0)
    observations = pair(table, table, treatment=treatment)
    in_query = np.repeat(observations.culture_condition.values, 3) == 1
    np.testing.assert_allclose(observations.density[in_query], observations.density[~in_query] / 2)
    refused(table, "only to a pair", treatment=treatment)


def test_selecting_screens_and_plates():
    assert_same(import_screen(two("Screen.Name", "r1", "r2"), screen="r1"))
    refused(two("screen", "control", "query"), "--screen control")
    assert set(import_screen(tidy(), plate="p2")["plate"]) == {"P2"}
    refused(tidy(), "no medium column", medium="SD")


def test_dropping_edges_and_names(save, log):
    table = tidy().assign(row=lambda t: np.where(t["plate"] == "P1", 16, 15))
    assert set(import_screen(table, drop_edges=True)["row"]) == {15}
    listed = save("linked.txt", "# linked to CDC13\nybr208c\nNA\nNOSUCH1\n")
    assert set(import_screen(table, drop_file=listed, drop="oct1")["gene"]) == {"IMP2'"}
    assert "not found: 'NOSUCH1'" in log.text
    assert set(import_screen(table, drop="DUR1,2,OCT1")["gene"]) == {"NA", "IMP2'"}
    assert "DUR1,2" not in set(import_screen(table, drop_file=save("one.txt", "DUR1,2\n"))["gene"])
    refused(table, "--drop-file", drop=listed)


@pytest.mark.parametrize(
    ("header", "spell"),
    [
        ("Time (h)", lambda days: days * 24),
        ("time_min", lambda days: days * 1440),
        ("Seconds", lambda days: days * 86400),
        ("time", lambda days: f"{days * 24:.0f}:00:00"),
        ("time", lambda days: f"{days * 24} h"),
        ("time", lambda days: pd.Timedelta(days=days)),
        ("time", lambda days: str(pd.Timedelta(days=days))),
        ("time", lambda days: START + pd.Timedelta(days=days)),
    ],
)
def test_stated_units_are_converted(header, spell):
    table = tidy()
    table[header] = table.pop("time").map(spell)
    assert_same(import_screen(table, inoculated=START))


@pytest.mark.parametrize(
    "spelling",
    ["%d/%m/%Y %H:%M", "%m/%d/%y %I:%M %p", "%d.%m.%Y %H:%M", "%d %b %Y %H:%M", "%Y-%m-%dT%H:%MZ"],
)
def test_spellings_of_dates(spelling):
    table = tidy().assign(start=START.strftime(spelling))
    table["time"] = (START + pd.to_timedelta(table["time"], "D")).dt.strftime(spelling)
    assert_same(import_screen(table))


def test_day_and_month_are_settled_by_any_date_or_else_by_the_user():
    def dated(start):
        stamps = start + pd.to_timedelta(tidy()["time"], "D")
        spelling = "%d/%m/%Y %H:%M"
        return tidy().assign(time=stamps.dt.strftime(spelling), start=start.strftime(spelling))

    assert_same(import_screen(dated(pd.Timestamp("2024-02-12"))))
    table = dated(pd.Timestamp("2024-02-01"))
    refused(table, "'01/02/2024 06:00' is ambiguous.*--date-order")
    refused(table, "implausibly long", date_order="mdy")
    assert_same(import_screen(table, date_order="dmy"))


def test_dates_and_times_of_day_with_no_start(log):
    stamps = START + pd.to_timedelta(tidy()["time"], "D")
    table = import_screen(tidy().assign(date=stamps.dt.date, time=stamps.dt.time))
    assert_same(table, tidy().assign(time=tidy()["time"] - 0.25))
    assert "first reading counts as time 0" in log.text


def test_unstated_scales_stop_the_reading():
    hours = tidy().assign(time=tidy()["time"] * 24)
    refused(hours, "implausible for days.*--time-unit")
    refused(hours.rename(columns={"time": "hours"}), "is in hours", time_unit="minutes")
    assert_same(import_screen(hours, time_unit="hours"))
    for factor in (1000, 1e-4):
        unscaled = tidy().assign(density=tidy()["density"] * factor)
        refused(unscaled, "--density-scale")
        assert_same(import_screen(unscaled, density_scale=factor))
    refused(tidy(), "above --density-scale", density_scale=0.01)


@pytest.mark.parametrize(
    "options",
    [{"time_unit": "weeks"}, {"density_scale": "x"}, {"encoding": "zip"}, {"sheet": ["a", "b"]}],
)
def test_bad_options(options):
    refused(tidy(), "^--" + next(iter(options)).replace("_", "-"), **options)


def test_what_is_dropped_is_counted_with_its_reason(log):
    first = tidy().head(1)
    extra = [
        first,
        first.assign(time=3.0, density=np.nan),
        first.assign(time=np.nan),
        first.assign(orf="missing", culture="hole"),
        first.assign(culture="once"),
    ]
    table = import_screen(pd.concat([tidy(), *extra]))
    assert_same(table)
    assert list(table.attrs["dropped"].values()) == [1] * 5
    assert all(reason in log.text for reason in table.attrs["dropped"])
    assert "4 ORFs, 8 cultures (2 an ORF), 24 time points" in log.text


def test_dead_cultures_lone_replicates_and_negative_values_are_kept(log):
    table = tidy().iloc[3:].reset_index(drop=True)
    table.loc[:2, "density"] = 0.0
    table.loc[3, ["time", "density"]] = -0.01, -0.002
    assert_same(import_screen(table), table)
    assert "1 culture with only zeros" in log.text
    assert "1 ORF with one replicate" in log.text
    observations = load_curves({"screen": table}, ReadOptions())
    assert (observations.time.min(), observations.density.min()) == (0, -0.002)
    refused(table.assign(density=0), "every density is 0")


def test_cultures_that_cannot_be_told_apart():
    table = tidy()
    table.loc[0, "orf"] = "YBR208C"
    refused(table, "row 2: culture 'P1_02_02' is under two ORFs")
    bare = tidy()[["orf", "time", "density"]]
    refused(bare, "two values at one time.*--columns culture=")
    for column in ("replicate", "culture"):
        numbered = bare.assign(**{column: tidy()["plate"].str[1]})
        assert list(import_screen(numbered)["culture"].unique()[:2]) == ["YAL001W_1", "YAL001W_2"]


def test_a_gene_turned_into_a_date_is_reported_and_can_be_restored(log):
    for date in ("1-Oct", "2024-10-01 00:00:00", "45566", "01.10.2024"):
        table = tidy().replace("OCT1", date)
        import_screen(table)
        assert f"into dates: '{date} (YKL134C)'" in log.text
    assert_same(import_screen(table, gene_names=tidy()[["gene", "orf"]]))


def test_pairs(log):
    query = tidy().assign(density=tidy()["density"] / 2)
    observations = pair(tidy().drop(columns="gene"), query[query["gene"] != "OCT1"])
    assert list(observations.gene.values) == ["NA", "DUR1,2", "IMP2'"]
    assert "1 ORF found only in the control: 'YKL134C'" in log.text
    with pytest.raises(InputError, match="identical"):
        pair(tidy(), tidy().iloc[::-1])
    with pytest.raises(InputError, match="no ORF in common"):
        pair(tidy(), query.assign(orf="X" + query["orf"]))
