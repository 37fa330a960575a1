"""Each plot draws the right numbers, for the runs that have them, and refuses the others."""

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import qfaray
from qfaray import plots
from qfaray.report.plots.predictive import Simulation
from qfaray.report.views.residuals import plate_residuals
from qfaray.report.views.results import Results
from qfaray.screens.growth import logistic
from tests.report.runs import BAD_PLATE, MATHS, SCRIPT, screens

CURVES, PAIRS = {"jhm", "shm", "two-stage"}, {"jhm", "ihm", "two-stage"}
ONE_PARAMETER = {"parameters": "nu_p"}
PLOTS = {
    "doses": (set(), {"gene": MATHS}),  # test_conditions.py has runs with doses
    "estimates": (set(), {}),  # test_terms.py has runs with estimates
    "fitness": (PAIRS, {}),
    "chromosomes": (PAIRS, {}),
    "cutoffs": (PAIRS, {}),
    "curves": (CURVES, {"gene": MATHS}),
    "hierarchy": (CURVES, {"gene": MATHS, "measure": "r"}),
    "predictive": (CURVES, {"gene": MATHS}),
    "plate_map": (CURVES, {}),
    "prior_posterior": (CURVES | PAIRS, ONE_PARAMETER),
    "traces": (CURVES | PAIRS, ONE_PARAMETER),
    "ranks": (CURVES | PAIRS, ONE_PARAMETER),
    "autocorrelation": (CURVES | PAIRS, ONE_PARAMETER),
}


@pytest.fixture
def ax():
    return Figure().add_subplot()


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_every_public_plot_is_tested():
    assert sorted(PLOTS) == plots.__all__


@pytest.mark.parametrize("model", ["jhm", "shm", "ihm", "two-stage"])
@pytest.mark.parametrize("name", PLOTS)
def test_a_plot_draws_on_the_given_axes_or_says_why_not(name, model, run_of, ax, positions):
    (models, options), plot = PLOTS[name], getattr(plots, name)
    options = {"gene_names": positions} if name == "chromosomes" else options
    if model not in models:
        with pytest.raises(
            qfaray.InputError, match=r"SHM run|IHM run|no row and column|no estimates|no doses"
        ):
            plot(run_of(model).path, **options)
    else:
        assert plot(run_of(model).path, ax=ax, **options) in (ax, [ax])
        assert ax.has_data() and ax.get_xlabel() and ax.get_ylabel()
        if model == "jhm":
            ax.figure.draw_without_rendering()  # A name taken for mathematics would fail here.
    assert not pyplot.get_fignums()


@pytest.mark.parametrize(
    ("suffix", "start"), [("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?xml")]
)
def test_saving(run, tmp_path, suffix, start):
    plots.fitness(run, output=tmp_path / f"plot.{suffix}")
    content = (tmp_path / f"plot.{suffix}").read_bytes()
    assert content.startswith(start) and not pyplot.get_fignums()
    if suffix == "svg":
        assert f">{MATHS}<".encode() in content and b"</script>" not in content


def test_without_ax_there_is_a_new_figure_with_a_panel_for_each_parameter(run):
    axes = plots.traces(run, parameters=["tau_K_p", "K_o[gen0001]"])
    titles = [ax.get_title("left") for ax in axes]
    pyplot.close(axes[0].figure)
    assert titles == ["tau_K_p[control]", "tau_K_p[query]", "K_o[SIM0001]"]
    drawn = [line.get_ydata() for line in axes[2].lines]
    np.testing.assert_allclose(drawn, run.posterior()["K_o"].sel(orf="SIM0001"))


@pytest.mark.parametrize("measure", ["K", "r"])
def test_the_fitness_plot_of_a_growth_parameter(run, ax, measure):
    plots.fitness(run, measure=measure, ax=ax)
    hits, values = run.hits(), run.fitness(level="orf").set_index(["orf", "condition"])[measure]
    assert sum(len(marks.get_offsets()) for marks in ax.collections) == len(hits)
    for marks, kind in zip(
        ax.collections, ("none", "suppressor", "enhancer", "mixed"), strict=False
    ):
        wanted = values.unstack().loc[hits["orf"][hits["direction"] == kind]]
        np.testing.assert_allclose(marks.get_offsets(), wanted)
    shift = run.posterior()["alpha" if measure == "K" else "beta"].mean()
    slopes = [line.get_slope() for line in ax.lines]
    np.testing.assert_allclose(slopes, [np.exp(shift), 1], rtol=1e-4)


def test_the_fitness_plot_of_a_baseline_and_of_its_file(run, ax, tmp_path):
    tables = [run.fitness(condition=name) for name in ("control", "query")]
    table = qfaray.baseline(*tables, measure="r")
    table.to_csv(tmp_path / "table.csv", sep=";", decimal=",", index=False)
    for result, own in ((table, ax), (tmp_path / "table.csv", Figure().add_subplot())):
        plots.fitness(result, measure="r", ax=own)
        drawn = np.concatenate([marks.get_offsets() for marks in own.collections])
        np.testing.assert_allclose(np.sort(drawn[:, 1]), np.sort(table["query_fitness"]))
        assert own.get_ylabel() == "Query growth rate r (1 / day)"
    with pytest.raises(qfaray.InputError, match="measure='K'"):
        plots.fitness(table, measure="K")


def test_genes_and_terms_are_highlighted(run, ax, gene_sets):
    plots.fitness(run, highlight=["gen0001", "others"], annotation=gene_sets, labels=3, ax=ax)
    assert legend(ax)[-4:-2] == ["Chosen genes", "others"]
    assert [len(rings.get_offsets()) for rings in ax.collections[-2:]] == [1, 16]
    assert ax.texts[0].get_text() == "GEN0001" and len(ax.texts) <= 4


def test_curves_show_the_data_and_the_posterior(run, ax):
    plots.curves(run, SCRIPT, condition="query", ax=ax)
    _, query, truth = screens()
    own, data = query[query["gene"] == SCRIPT], ax.collections[1].get_offsets()
    np.testing.assert_allclose(np.sort(data[:, 1]), np.sort(own["density"]), atol=1e-4)
    draws = run.posterior().sel(orf=truth.set_index("gene").loc[SCRIPT, "orf"])
    for line, delta in zip(ax.lines, (draws["delta"], 0), strict=True):
        K = np.exp(draws["K_o"] + draws["alpha"] + delta * draws["gamma"])
        r = np.exp(draws["r_o"] + draws["beta"] + delta * draws["omega"])
        curves = logistic(line.get_xdata()[:, None, None], K, r, np.exp(draws["log_P"]))
        median = np.median(curves, axis=(1, 2))
        np.testing.assert_allclose(line.get_ydata(), median, atol=0.01 * median.max())


def test_a_reference_is_what_is_expected_of_it(run, ax):
    plots.curves(run, SCRIPT, condition="query", reference=SCRIPT, ax=ax)
    fitted, expected = (line.get_ydata() for line in ax.lines)
    np.testing.assert_allclose(fitted, expected)
    plots.fitness(run, reference=SCRIPT, ax=(other := Figure().add_subplot()))
    assert f"Expected from the reference strain {SCRIPT}" in legend(other)


def test_cutoffs_count_hits_and_terms(run, ax, gene_sets):
    plots.cutoffs(run, annotation=gene_sets, ax=ax)
    hits, terms = (np.interp(0.5, *own.lines[0].get_data()) for own in ax.figure.axes)
    assert hits == (run.hits()["type"] != "none").sum()
    assert terms == (qfaray.enrich(run, gene_sets)["q_value"] < 0.05).sum() == 1


def test_the_predictive_check_passes_for_data_from_the_model(run):
    (query,) = Results(run).fits("query")
    _, observed, simulated = Simulation(query, None).quantiles(residuals=True)
    scores = (observed - simulated).mean(axis=1) / simulated.std(axis=1)
    assert np.abs(scores).max() < 4 and scores.std() > 0.2


@pytest.mark.parametrize(("stage", "measure"), [(None, "K"), ("control", "K"), ("ihm", None)])
def test_the_plate_map_shows_the_bad_plate(run_of, ax, stage, measure):
    run = run_of("two-stage").stages[stage] if stage else run_of("jhm")
    residuals = plate_residuals(Results(run), measure, None, None)
    plates = residuals[residuals["condition"] != "query"].groupby("plate")["residual"].mean()
    assert plates[BAD_PLATE] < min(0, plates.drop(BAD_PLATE).min())
    plots.plate_map(run, plate=BAD_PLATE, measure=measure, ax=ax)
    assert ax.images[0].get_array().mean() == pytest.approx(plates[BAD_PLATE])


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("curves", {"gene": "GEN001"}, "Did you mean GEN"),
        ("curves", {"gene": "GEN0001", "condition": "both"}, "control, query, not .both."),
        ("hierarchy", {"gene": "GEN0001", "measure": "MDR"}, "K or r"),
        ("fitness", {"measure": "speed"}, "one of fitness, K"),
        ("fitness", {"highlight": "telomere"}, "give annotation"),
        ("fitness", {"ontology": "go.obo"}, "give that too"),
        ("fitness", {"contrast": "a:b"}, "only for a run of the MHM"),
        ("fitness", {"measure": "area"}, "one of fitness, K"),
        ("fitness", {"labels": -1}, "at least 0"),
        ("fitness", {"output": "plot.tsv"}, "must end in .png or .pdf or .svg"),
        ("cutoffs", {"output": "no/such/folder/plot.svg"}, "no such file or folder"),
        ("plate_map", {"plate": "P9"}, "no plate 'P9' among"),
        ("prior_posterior", {"parameters": "K_o[GEN0001]"}, "only the globals"),
        ("traces", {"parameters": "log_K"}, "240 panels"),
        ("traces", {"ax": Figure().add_subplot()}, "19 panels, but ax holds 1"),
    ],
)
def test_bad_requests_are_explained(run, name, options, message):
    with pytest.raises(qfaray.InputError, match=message):
        getattr(plots, name)(run, **options)
    assert not pyplot.get_fignums()


@pytest.mark.parametrize("model", ["jhm", "ihm", "two-stage"])
def test_measured_values_are_the_medians_of_the_cultures(run_of, model):
    cultures = run_of("jhm" if model == "ihm" else model).fitness()
    medians = cultures.groupby(["orf", "condition"])["fitness"].median().unstack()
    ax = plots.fitness(run_of(model), measured=True)
    drawn = np.concatenate([marks.get_offsets() for marks in ax.collections])
    np.testing.assert_allclose(sorted(drawn.tolist()), sorted(medians.to_numpy().tolist()))
    assert "median fitness" in ax.get_ylabel()
