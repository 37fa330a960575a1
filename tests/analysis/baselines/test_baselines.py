import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import qfaray
from qfaray.analysis.baselines.curve_fitting import Curves
from qfaray.analysis.baselines.least_squares import estimate_inoculum, fit_cultures
from qfaray.analysis.baselines.methods import baseline_hits, least_squares_fitnesses
from qfaray.errors import InputError
from qfaray.screens.growth import logistic
from qfaray.screens.loading import load_curves
from qfaray.screens.observations import to_observations
from qfaray.screens.options import ReadOptions
from tests.analysis.synthetic import fitness_screens
from tests.screens.examples import CASES


def by_orf(tables, method):
    observations = to_observations(tables)
    table = baseline_hits(observations, observations["fitness"].values, method=method)
    return table.set_index("orf").sort_index()


def designs(tables):
    """The cultures, and their indicators of ORF and of the query."""
    rows = pd.concat(tables, names=["condition"]).reset_index()
    query = (rows["condition"] == "query").to_numpy(float)
    return rows, pd.get_dummies(rows["orf"]).to_numpy(float), query[:, None]


def test_addinall_matches_a_linear_model_with_pooled_variance():
    from statsmodels.regression.linear_model import OLS
    from statsmodels.stats.multitest import multipletests

    tables = fitness_screens()
    rows, orf, query = designs(tables)
    scale = {name: table.groupby("orf")["fitness"].mean().mean() for name, table in tables.items()}
    scaled = (rows["fitness"] / rows["condition"].map(scale)).to_numpy()
    fit = OLS(scaled, np.hstack([orf, orf * query])).fit()
    ours = by_orf(tables, "addinall")
    np.testing.assert_allclose(ours["gamma"], fit.params[12:])
    np.testing.assert_allclose(ours["p_value"], fit.pvalues[12:])
    np.testing.assert_allclose(ours["q_value"], multipletests(fit.pvalues[12:], method="fdr_bh")[1])
    np.testing.assert_allclose(ours["strength_fitness"], ours["gamma"] * scale["query"])
    query_se = tables["query"].groupby("orf")["fitness"].agg(stats.sem)
    np.testing.assert_allclose(ours["query_fitness_se"], query_se)
    assert ours["type"].tolist()[:2] == ["suppressor", "enhancer"]


def assert_rem_matches_statsmodels(tables):
    from statsmodels.regression.mixed_linear_model import MixedLM

    rows, orf, query = designs(tables)
    count = orf.shape[1]
    sum_to_zero = np.vstack([np.eye(count - 1), -np.ones(count - 1)])
    fixed = np.hstack([1 - query, query, orf * query @ sum_to_zero])
    response = np.log1p(rows["fitness"].to_numpy())
    fit = MixedLM(response, fixed, groups=rows["orf"]).fit(reml=True, method="bfgs", gtol=1e-7)
    # Standard errors given the variances, as lme4 reports them, from the full matrices.
    covariance = fit.scale * np.eye(len(rows)) + np.asarray(fit.cov_re).item() * orf @ orf.T
    of_fixed = np.linalg.inv(fixed.T @ np.linalg.solve(covariance, fixed))[2:, 2:]
    errors = np.sqrt(np.diag(sum_to_zero @ of_fixed @ sum_to_zero.T))
    Z = np.array([fit.random_effects[name].item() for name in sorted(fit.random_effects)])
    ours = by_orf(tables, "rem")
    np.testing.assert_allclose(ours["gamma"], sum_to_zero @ fit.fe_params[2:], atol=1e-5)
    np.testing.assert_allclose(ours["gamma_se"], errors, rtol=1e-5)
    np.testing.assert_allclose(np.log1p(ours["control_fitness"]), fit.fe_params[0] + Z, atol=1e-5)
    np.testing.assert_allclose(np.log1p(ours["expected_fitness"]), fit.fe_params[1] + Z, atol=1e-5)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_rem_matches_statsmodels_on_ragged_screens():
    assert_rem_matches_statsmodels(fitness_screens())


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_rem_matches_statsmodels_on_part_of_the_papers_screens(shared):
    tables = {
        name: pd.read_csv(shared / f"data/genome-fitness/{name}.tsv.gz", sep="\t", nrows=3000)
        for name in ("control", "query")
    }
    orfs = tables["control"]["orf"].unique()[:200:5]
    assert_rem_matches_statsmodels({name: t[t["orf"].isin(orfs)] for name, t in tables.items()})


@pytest.mark.parametrize(
    ("method", "change", "message"),
    [
        ("addinall", lambda table: table.drop_duplicates("orf"), "replicate"),
        ("rem", lambda table: table[table["orf"] == "ORF00"], "at least two"),
        ("rem", lambda table: table.assign(fitness=-table["fitness"]), "log"),
        ("addinall", lambda table: table.assign(fitness=-table["fitness"]), "nothing grew"),
    ],
)
def test_screens_that_cannot_be_tested_are_refused(method, change, message):
    with pytest.raises(InputError, match=message):
        by_orf({name: change(table) for name, table in fitness_screens().items()}, method)


def curves(densities, time):
    rows = [
        pd.DataFrame({"orf": "A", "gene": "A", "culture": f"{i:03}", "time": time, "density": d})
        for i, d in enumerate(densities)
    ]
    return to_observations({"screen": pd.concat(rows)})


@pytest.mark.filterwarnings("error")
def test_exact_curves_are_recovered_and_empty_spots_are_dead():
    time = np.linspace(0, 6, 12)
    K, r = np.array([0.2, 0.05, 0.03, 0.9]), np.array([6.0, 2.0, 4.0, 12.0])
    grown = list(logistic(time, K[:, None], r[:, None], 3e-5))
    background = 0.0001 + 0.0001 * (-1) ** np.arange(12)
    observations = curves([*grown, background, 0 * time, -background], time)
    assert estimate_inoculum(Curves.of(curves(grown, time))) == pytest.approx(3e-5, rel=1e-4)
    fitted_K, fitted_r = fit_cultures(Curves.of(observations), 3e-5)
    np.testing.assert_allclose(fitted_K, [*K, 3e-5, 3e-5, 3e-5], rtol=1e-6)
    np.testing.assert_allclose(fitted_r, [*r, 0, 0, 0], rtol=1e-6)


def test_fits_of_real_curves_are_as_good_as_scipys(shared):
    table = pd.read_csv(shared / "data/plate15/eight-replicates/query.tsv", sep="\t")
    observations = to_observations({"screen": table})
    fitted = np.transpose(fit_cultures(Curves.of(observations), 4e-5))
    cultures = table.groupby("culture")
    alive = np.flatnonzero(logistic(4.0, *fitted.T, 4e-5) > np.maximum(0.8 * fitted[:, 0], 0.01))
    assert len(alive) > 150
    for index in alive[::8]:
        rows = cultures.get_group(observations["culture_name"].values[index])
        # A fit is to the detectable readings or, if the others contradict that, to all.
        choices = (rows[rows["density"] >= 0.0005], rows)
        assert min(excess_over_scipy(own, fitted[index]) for own in choices) <= 1 + 1e-5


def excess_over_scipy(rows, fitted):
    time, density = rows["time"].clip(lower=0).to_numpy(), rows["density"].to_numpy()

    def residuals(logs):
        return (logistic(time, *np.exp(logs), 4e-5) - density) / density.max()

    best = min(
        optimize.least_squares(residuals, start, bounds=([np.log(0.025), -20], [0, 6])).cost
        for start in ([-2, 0], [-3.5, 1.5])
    )
    return (residuals(np.log(fitted)) ** 2).sum() / 2 / best


def test_cultures_that_barely_grew_score_low_as_in_qfa(shared):
    folder = shared / "data/plate15/eight-replicates"
    observations = load_curves(
        {n: folder / f"{n}.tsv" for n in ("control", "query")}, ReadOptions()
    )
    cultures = least_squares_fitnesses(observations, None).assign(
        peak=Curves.of(observations).peaks()
    )[observations["culture_condition"].values == 1]
    barely = cultures.loc[[458, 494, 746]]
    genes = observations["gene"].values[observations["culture_orf"].values[barely.index]]
    assert genes.tolist() == ["RAD52", "ALD3", "PNG1"] and (barely["peak"] < 0.005).all()
    assert barely["fitness"].tolist() == pytest.approx([9, 23.7, 10.5], abs=0.5)
    assert (cultures.query("r > 0")["K"] >= 0.025 * (1 - 1e-9)).all()


def test_undetectable_readings_still_rule_out_instant_growth():
    time, density = np.array([0.01, 0.6, 0.83, 1.82, 2.76]), [0.0013, 0, 0, 0.124, 0.124]
    K, r = fit_cultures(Curves.of(curves([density], time)), 1.6e-5)
    assert K[0] == pytest.approx(0.124, rel=0.02) and 5 < r[0] < 9


def test_wilcoxon_gives_the_values_in_the_help_page_of_r():
    # R's example of wilcox.test: W = 35, one-sided p = 0.1272. The second ORF makes the slope 1.
    x = [0.80, 0.83, 1.89, 1.04, 1.45, 1.38, 1.91, 1.64, 0.73, 1.46]
    y = [1.15, 0.88, 0.90, 0.74, 1.21]
    tables = {
        name: pd.DataFrame({"orf": ["A"] * len(values) + ["B"] * 2, "fitness": [*values, 1e7, 1e7]})
        for name, values in (("control", y), ("query", x))
    }
    table = qfaray.baseline(*tables.values(), test="wilcoxon").set_index("orf")
    assert table["p_value"].tolist() == pytest.approx([2 * 0.1272, 1], abs=1e-4)
    assert table.loc["A", ["query_fitness", "control_fitness"]].tolist() == [1.415, 0.9]
    shift = np.median([one - other for one in x for other in y])
    assert table.loc["A", "strength_fitness"] == pytest.approx(shift)


def test_welch_gives_the_report_of_qfa_from_its_means_and_errors(shared):
    path = shared / "data/genome-fitness/addinall_GIS.txt"
    report = pd.read_csv(path, sep="\t", skiprows=28).set_index("ORF").sort_index()
    tables = [
        report[[f"{side}FitnessSummary", f"{side}Count"]]
        .set_axis(["MeanFit", "NumRepeats"], axis=1)
        .assign(VarianceFit=report[f"{side}SE"] ** 2 * report[f"{side}Count"])
        for side in ("Control", "Query")
    ]
    table = qfaray.baseline(*tables, test="welch").set_index("orf").sort_index()
    np.testing.assert_allclose(table["p_value"], report["P"], rtol=0.01)
    np.testing.assert_allclose(table["strength_fitness"], report["GIS"], atol=0.01)
    assert (table["type"] != "none").sum() == 509


PINNED = [CASES / "pinned-colonies-zero-fitness" / name for name in ("control.tsv", "drug.tsv")]


@pytest.mark.parametrize("measure", ["area", "K", "fitness"])
def test_sensitive_pinned_colonies_are_enhancers(measure):
    table = qfaray.baseline(*PINNED, blank=0, measure=measure).head(3)
    assert set(table["orf"]) == {"S00", "S01", "S02"} and set(table["type"]) == {"enhancer"}


def test_colonies_that_never_double_are_named_as_the_cause():
    with pytest.raises(qfaray.InputError, match=r"100% of the query's .* K <= 2P.*--measure area"):
        qfaray.baseline(*PINNED, blank=0, inoculum=0.06)
