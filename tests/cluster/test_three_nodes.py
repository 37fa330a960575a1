import subprocess
import sys
from pathlib import Path

import pytest

from benchmarks.cluster.namespaces import private_namespaces
from tests.requirements import missing, require_programs

pytestmark = pytest.mark.slow


def in_namespaces(*arguments):
    require_programs("unshare", "ip", "mount", packages="util-linux iproute2 mount")
    if subprocess.run([*private_namespaces(), "true"]).returncode:
        missing("Linux network namespaces: run as root, or allow user namespaces")
    command, root = [sys.executable, "-m", *arguments], Path(__file__).parents[2]
    result = subprocess.run(command, cwd=root, capture_output=True, text=True, timeout=900)
    assert result.returncode == 0, result.stderr
    return result.stdout


def test_a_fit_on_three_nodes_survives_the_loss_of_one():
    assert "identical draws" in in_namespaces("benchmarks.cluster.three_nodes", "worker_killed")


def test_a_cluster_is_joined_after_a_private_ray_though_ray_clients_servers_crash_and_hang():
    assert "nodes: 1 faults left: 0" in in_namespaces("tests.cluster.joining")
