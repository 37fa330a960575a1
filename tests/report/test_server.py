"""The live page and its routes, on loopback."""

import http.client
import json
import shutil
import urllib.parse

import fsspec
import pytest
from click.testing import CliRunner

import qfaray
from qfaray.cli import status as status_command
from tests.report.runs import QUICK, SCRIPT, screens


def ask(server, path, method="GET", **headers):
    connection = http.client.HTTPConnection(urllib.parse.urlsplit(server.url).netloc, timeout=180)
    try:
        connection.request(method, path, headers=headers)
        response = connection.getresponse()
        body, is_json = response.read(), "json" in response.headers["Content-Type"]
    finally:
        connection.close()
    return response.status, json.loads(body) if is_json else body


@pytest.fixture(scope="module")
def server(run, gene_sets):
    options = {"annotation": gene_sets, "allow_host": "lab.example"}
    with qfaray.serve(run.path, port=0, background=True, **options) as server:
        yield server


def test_the_routes_give_the_runs_own_tables(server, run):
    assert server.url.startswith("http://127.0.0.1:")
    assert ask(server, "/api/status") == (200, run.status())
    hits, table = ask(server, "/api/hits")[1], run.hits()
    assert hits["draws"] == 120 and list(hits["rows"][0]) == list(table)
    assert [row["strength"] for row in hits["rows"]] == pytest.approx(table["strength"], rel=1e-5)
    assert ask(server, "/api/history")[1]["rows"][-1]["draws"] == 120
    alpha = ask(server, "/api/traces")[1]["parameters"]["alpha"]
    assert alpha[1] == pytest.approx(run.posterior()["alpha"].values[1], rel=1e-5)
    gene = ask(server, "/api/gene?" + urllib.parse.urlencode({"orf": SCRIPT}))[1]
    assert gene["gene"] == SCRIPT and [len(own["cultures"]) for own in gene["screens"]] == [6, 6]


def test_every_listed_route_answers_and_is_documented_and_nothing_is_written(server, run, request):
    def files():
        return fsspec.filesystem("file").find(run.path, detail=True)

    before, manual = files(), (request.config.rootpath / "docs" / "report.md").read_text("utf-8")
    for route in ask(server, "/api/overview")[1]["routes"]:
        assert ask(server, f"/{route}?orf=GEN0001")[0] == 200
        assert f"`/{route}" in manual
    assert files() == before


@pytest.mark.parametrize(
    ("path", "method", "status"),
    [
        ("/api/gene?orf=nothing", "GET", 404),
        ("/api/gene", "GET", 404),
        ("/api/fitness", "GET", 404),
        ("/run.json", "GET", 404),
        ("/files/../run.json", "GET", 404),
        ("/files/%2e%2e%2fsets.csv", "GET", 404),
        ("/api/status", "POST", 405),
        ("/", "DELETE", 405),
    ],
)
def test_anything_else_is_refused_in_json(server, path, method, status):
    found, answer = ask(server, path, method)
    assert found == status and answer["error"]


@pytest.mark.parametrize(
    ("host", "status"),
    [
        ("localhost:9000", 200),
        ("[::1]:9000", 200),
        ("LAB.example", 200),
        ("other.example", 403),
        ("localhost.other.example:80", 403),
        ("localhost:80@other.example", 403),
        ("192.0.2.1", 403),
    ],
)
def test_the_host_header_is_checked(server, host, status):
    assert ask(server, "/", Host=host)[0] == ask(server, "/api/status", Host=host)[0] == status


def test_beyond_loopback_addresses_pass_but_strange_names_do_not(server, monkeypatch):
    monkeypatch.setattr(server, "private", False)
    assert ask(server, "/", Host="192.0.2.1:8642")[0] == 200
    assert ask(server, "/", Host="other.example:8642")[0] == 403


def test_a_taken_port_is_explained(server, run):
    with pytest.raises(qfaray.InputError, match=r"cannot listen on 127\.0\.0\.1.*--port 0"):
        qfaray.serve(run, port=urllib.parse.urlsplit(server.url).port, background=True)


def test_a_run_at_a_url_and_then_its_loss(run):
    memory = fsspec.filesystem("memory")
    memory.put(run.path, "/served-run", recursive=True)
    with qfaray.serve("memory://served-run", port=0, background=True) as server:
        assert len(ask(server, "/api/hits")[1]["rows"]) == 20
        memory.rm("/served-run/posterior", recursive=True)
        memory.rm("/served-run/draws", recursive=True)
        status, answer = ask(server, "/api/gene?orf=GEN0001")
        assert status == 503 and "missing" in answer["error"]
    memory.rm("/served-run", recursive=True)


def test_a_stages_routes_stay_valid_while_the_next_warms_up(run_of, monkeypatch):
    run = qfaray.open_run(run_of("two-stage").path)
    status = run.status() | {"state": "sampling", "stage": "control"}
    monkeypatch.setattr(run, "status", lambda: dict(status))
    with qfaray.serve(run, port=0, background=True) as server:
        status.update(state="warming up", stage="query", draws=0)
        assert ask(server, "/api/traces")[1]["stage"] == "control"
        assert ask(server, "/api/hits")[0] == 409


def test_acceptance_rates_show_in_the_page_and_in_status(run, browser, monkeypatch):
    run = qfaray.open_run(run.path)
    status = run.status() | {"acceptance": {"flip": 0.0312, "plates' step": 0.65}}
    monkeypatch.setattr(run, "status", lambda: status)
    monkeypatch.setattr(qfaray, "open_run", lambda path: run)
    lines = CliRunner().invoke(status_command.command, [run.path]).stdout.splitlines()[-2:]
    assert [" ".join(line.split()) for line in lines] == [
        "acceptance 3.1% flip",
        "65.0% plates' step",
    ]
    with qfaray.serve(run, port=0, background=True) as server:
        browser.open(server.url)
        assert browser.texts("#acceptance :is(dt, dd)") == ["flip", "3.1%", "plates' step", "65.0%"]
        browser.driver.get("about:blank")


def test_a_run_without_draws_has_a_page_and_a_report(browser, tmp_path):
    options = QUICK | {"warmup": 10**6, "max_minutes": 0.001}
    run = qfaray.fit_two_stage(*screens()[:2], out=tmp_path / "run", **options)
    qfaray.write_report(run, tmp_path / "report.html")
    with qfaray.serve(run, port=0, background=True) as server:
        assert ask(server, "/api/hits")[0] == 409
        for address in (server.url, (tmp_path / "report.html").as_uri()):
            browser.open(address)
            assert "before its first draw" in browser.text("#verdict")
            assert not browser.find("#results").is_displayed()


@pytest.mark.slow
def test_the_page_follows_a_run_as_it_samples(browser, tmp_path):
    def traced():
        return browser.find("body").get_attribute("data-revision")

    def draws():
        return int(browser.texts("#progress dd")[1].split()[0].replace(",", ""))

    options = QUICK | {"thin": 20, "draws": 10**6, "background": True}
    fit = qfaray.fit_jhm(*screens()[:2], out=tmp_path / "run", **options)
    try:
        with qfaray.serve(fit, port=0, background=True) as server:
            browser.open(server.url)
            browser.until(lambda: browser.texts("#orfs td") and browser.texts("#ess .mark"))
            assert browser.text("#verdict h2") == "Not yet: the run is still going"
            browser.find("#search").send_keys("gen0001\n")
            first, revision = draws(), traced()
            browser.until(lambda: draws() > first and traced() != revision)
            assert browser.texts("#orfs td:first-child") == ["GEN0001"]
            assert browser.text("#gene-title") == "GEN0001 (SIM0001)"
            fit.stop()
            browser.until(lambda: f"-{fit.status()['draws']}-" in traced())
            assert browser.complaints() == []
        browser.until(lambda: "does not answer" in browser.text("#problem"))
        browser.driver.get("about:blank")
        assert all("ERR_CONNECTION" in message for message in browser.complaints())
    finally:
        fit.stop()


def test_a_run_that_is_replaced_is_read_afresh(run_of, browser, tmp_path):
    place = shutil.copytree(run_of("jhm").path, tmp_path / "run")
    control, query, _ = qfaray.simulate(orfs=12, replicates=3, seed=5)
    other = qfaray.fit_jhm(control, query, out=tmp_path / "other", draws=120, **QUICK)
    with qfaray.serve(place, port=0, background=True) as server:
        browser.open(server.url)
        shutil.rmtree(place)
        assert ask(server, "/api/hits")[0] == 503
        shutil.move(other.path, place)
        genes = qfaray.open_run(place).hits()["gene"].tolist()
        assert [row["gene"] for row in ask(server, "/api/hits")[1]["rows"]] == genes
        browser.until(lambda: browser.texts("#orfs td:first-child") == genes)
        browser.until(lambda: len(browser.texts("#gene-chart .thin.query")) == 3)
        browser.driver.get("about:blank")
    assert all("503" in message for message in browser.complaints())
