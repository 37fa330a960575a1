import pytest

from qfaray.analysis.summary import summary
from qfaray.diagnostics.convergence import convergence
from qfaray.errors import InputError
from tests.analysis.synthetic import handmade_run, with_terms


def test_the_globals_are_the_default():
    run = handmade_run("jhm")
    table = summary(run).set_index("parameter")
    assert list(table)[:4] == ["mean", "sd", "ess_bulk", "r_hat"]
    assert " ".join(table.index) == "log_P alpha beta nu_p tau_K_p[control] tau_K_p[query]"
    draws = run.draws["tau_K_p"].sel(condition="query").values
    expected = {"mean": draws.mean(), "sd": draws.std(ddof=1), **convergence(draws)}
    for name, value in expected.items():
        assert table.loc["tau_K_p[query]", name] == pytest.approx(value)


def test_each_plates_parameters_come_last_and_all_are_described():
    run = with_terms(handmade_run("jhm"))
    table = summary(run)
    assert table["parameter"].str.startswith("plate_").tolist() == [False] * 11 + [True] * 12
    assert table["description"].all()
    chosen = summary(run, parameters="plate_K[b]")["parameter"]
    assert chosen.tolist() == ["plate_K[control:B]", "plate_K[query:B]"]


@pytest.mark.parametrize(
    ("parameter", "rows"),
    [
        ("delta", [f"delta[ORF0{index}]" for index in range(5)]),
        ("K_o[gen3]", ["K_o[ORF03]"]),
        ("K_o[ARG5,6]", ["K_o[ORF04]"]),
        ("log_nu[ORF01, query]", ["log_nu[ORF01, query]"]),
        ("log_nu[ORF01]", ["log_nu[ORF01, control]", "log_nu[ORF01, query]"]),
        ("log_K[query:c001]", ["log_K[query:c001]"]),
    ],
)
def test_elements_are_chosen_by_label(parameter, rows):
    run = handmade_run("jhm")
    run.data["gene"][4] = "ARG5,6"
    assert summary(run, parameters=[parameter])["parameter"].tolist() == rows


@pytest.mark.parametrize(
    ("parameter", "message"), [("alpah", "Did you mean alpha"), ("K_o[EXO1]", "names none")]
)
def test_unknown_parameters_are_refused(parameter, message):
    with pytest.raises(InputError, match=message):
        summary(handmade_run("jhm"), parameters=parameter)
