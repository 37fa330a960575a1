import pytest

from qfaray.errors import InputError
from qfaray.models.paper.priors import DEFAULT_PRIORS, resolve_priors


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_file_changes_only_what_it_names(tmp_path, encoding, newline):
    path = tmp_path / "priors.toml"
    lines = ["# at 27 °C", "eta_P = 2", "[jhm]", "p = 0.2", "[ihm]", "p = 0.3"]
    path.write_bytes(newline.join(lines).encode(encoding))
    assert resolve_priors("jhm", path) == DEFAULT_PRIORS["jhm"] | {"eta_P": 2.0, "p": 0.2}


def test_the_option_p_wins():
    assert resolve_priors("ihm", {"p": 0.3}, p=0.1)["p"] == 0.1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("eta_PP = 1", "no hyperparameter eta_PP. Did you mean"),
        ("eta_P = 0", "eta_P is a precision"),
        ("p = 1", "between 0 and 1"),
        ('P_mu = "low"', "finite number"),
        ("P_mu = nan", "finite number"),
        ("P_mu = 1,5", "not valid TOML.*line 1"),
        ("[ihm]\np = 0.1", "nothing for the JHM"),
        ("jhm = 3", "must be a table"),
    ],
)
def test_mistakes_name_the_file_and_the_cause(tmp_path, text, message):
    path = tmp_path / "priors.toml"
    path.write_text(text)
    with pytest.raises(InputError, match=f"priors.toml: .*{message}"):
        resolve_priors("jhm", path)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"absent\.toml: cannot read"):
        resolve_priors("jhm", tmp_path / "absent.toml")


def test_two_stages_need_the_model_named():
    with pytest.raises(InputError, match=r"under \[shm\] or \[ihm\]"):
        resolve_priors("shm", {"nu_mu": 1}, staged=True)
    assert resolve_priors("shm", {"ihm": {"nu_mu": 1}}, staged=True) == DEFAULT_PRIORS["shm"]
