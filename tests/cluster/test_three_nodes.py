import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from benchmarks.namespaces import private_namespaces

pytestmark = pytest.mark.slow


def in_namespaces(*arguments):
    tools = all(map(shutil.which, ("unshare", "ip")))
    if not tools or subprocess.run([*private_namespaces(), "true"]).returncode:
        assert os.environ.get("CI") != "true", "CI needs network namespaces"
        pytest.skip("needs Linux network namespaces and iproute2 (apt install iproute2)")
    command, root = [sys.executable, "-m", *arguments], Path(__file__).parents[2]
    result = subprocess.run(command, cwd=root, capture_output=True, text=True, timeout=900)
    assert result.returncode == 0, result.stderr
    return result.stdout


def test_a_fit_on_three_nodes_survives_the_loss_of_one():
    assert "identical draws" in in_namespaces("benchmarks.cluster", "worker_killed")


def test_a_cluster_is_joined_after_a_private_ray_though_ray_clients_servers_crash_and_hang():
    assert "nodes: 1 faults left: 0" in in_namespaces("tests.cluster.joining")
