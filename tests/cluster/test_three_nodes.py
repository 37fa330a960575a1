import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from benchmarks.namespaces import private_namespaces


def test_a_fit_on_three_nodes_survives_the_loss_of_one():
    tools = all(map(shutil.which, ("unshare", "ip")))
    if not tools or subprocess.run([*private_namespaces(), "true"]).returncode:
        assert os.environ.get("CI") != "true", "CI needs network namespaces"
        pytest.skip("needs Linux network namespaces and iproute2")
    command = [sys.executable, "-m", "benchmarks.cluster", "worker_killed"]
    root = Path(__file__).parents[2]
    result = subprocess.run(command, cwd=root, capture_output=True, text=True, timeout=900)
    assert result.returncode == 0, result.stderr
    assert "identical draws" in result.stdout
