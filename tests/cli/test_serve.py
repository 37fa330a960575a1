import json
import signal
import subprocess
import sys
import urllib.request

import pytest

from tests.analysis.commands import run_command
from tests.report.runs import fitted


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


def test_a_folder_that_is_no_run(tmp_path):
    assert "is not a qfaray run" in run_command("serve", tmp_path, status=2)[1]
