import json
import signal
import subprocess
import sys
import time
import urllib.request

import pytest

from tests.analysis.commands import run_command
from tests.report.runs import fitted, screens


@pytest.mark.skipif(sys.platform == "win32", reason="Ctrl-C cannot be sent to one process")
def test_it_serves_on_loopback_until_ctrl_c(tmp_path_factory):
    run = fitted("ihm", tmp_path_factory.getbasetemp())
    with subprocess.Popen(
        [sys.executable, "-m", "qfaray", "serve", run.path, "--port", "0"],
        stderr=subprocess.PIPE,
        text=True,
        # A shell that runs the tests in the background has them ignore Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            url = next(line for line in process.stderr if "Serving" in line).split()[-1]
            assert url.startswith("http://127.0.0.1:")
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            with direct.open(f"{url}api/status", timeout=120) as response:
                assert json.load(response)["draws"] == 120
            process.send_signal(signal.SIGINT)
            assert process.wait(120) == 130 and "Traceback" not in process.stderr.read()
        finally:
            process.kill()


@pytest.mark.slow
def test_analyse_serves_its_page_until_it_ends(tmp_path):
    paths = [tmp_path / f"{name}.tsv" for name in ("control", "query")]
    for path, screen in zip(paths, screens(), strict=False):
        screen.to_csv(path, sep="\t", index=False)
    words = ["analyse", *paths, "--out", tmp_path / "out", "--serve", "--port", "0", "--in-process"]
    words += ["--warmup", "20", "--draws", "10"]
    direct, states = urllib.request.build_opener(urllib.request.ProxyHandler({})), []
    command = [sys.executable, "-m", "qfaray", *words]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            url = next(line for line in process.stderr if "Serving" in line).split()[-1]
            while states != ["finished"]:
                time.sleep(0.1)
                with direct.open(f"{url}api/queries", timeout=120) as response:
                    states = [query["state"] for query in json.load(response)["queries"]]
            assert process.wait(120) == 0
        finally:
            process.kill()
    assert "serve" not in (tmp_path / "out/settings.toml").read_text().partition("[options]")[2]
    assert "use qfaray serve" in run_command(*words, "--detach", status=2)[1]


def test_a_folder_that_is_no_run(tmp_path):
    assert "is not a qfaray run" in run_command("serve", tmp_path, status=2)[1]
