"""The deployment files, as far as they can be checked without a cloud or a scheduler."""

import json
import os
import subprocess
from importlib.resources import files
from pathlib import Path

import jsonschema
import pytest
import yaml

from benchmarks.cluster.image import instructions
from tests.requirements import require_programs
from tests.running import wait_until

DEPLOY = Path(__file__).parents[2] / "deploy"
STAND_INS = {
    "scontrol": "printf 'one\\ntwo\\n'",
    "srun": 'echo "srun $RAY_AUTH_MODE ${#RAY_AUTH_TOKEN} $*" >>log; exec sleep 600',
    "qfaray": """echo "qfaray $*" >>log
        case $1 in
          status) test -e "$2" ;;
          fit) trap 'echo checkpoint >>log; exit 143' TERM; touch 'my run'
               while sleep 0.1; do :; done ;;
        esac""",
}


def test_the_launcher_file_meets_rays_schema():
    schema = json.loads((files("ray") / "autoscaler" / "ray-schema.json").read_text())
    cluster = yaml.safe_load((DEPLOY / "cluster.yaml").read_text())
    jsonschema.validate(cluster, schema)
    assert cluster["provider"]["use_internal_ips"]
    assert all(
        "ImageId" in node["node_config"] for node in cluster["available_node_types"].values()
    )
    starts = cluster["head_start_ray_commands"] + cluster["worker_start_ray_commands"]
    assert all("RAY_AUTH_MODE=token" in command for command in starts)


def test_the_rayjob_is_private_and_asks_for_a_token():
    cluster = yaml.safe_load((DEPLOY / "rayjob.yaml").read_text())["spec"]["rayClusterSpec"]
    assert cluster["authOptions"] == {"mode": "token"}
    assert cluster["headGroupSpec"]["serviceType"] == "ClusterIP"


def test_the_image_has_what_the_autoscaler_needs_and_the_launcher_adds_nothing():
    steps = " ".join(argument for word, argument in instructions() if word == "RUN").split()
    assert {"openssh-client", "rsync", '"boto3<=$botocore"'} <= set(steps)
    cluster = yaml.safe_load((DEPLOY / "cluster.yaml").read_text())
    assert cluster["setup_commands"] == cluster["head_setup_commands"] == []


@pytest.mark.parametrize("exists", [True, False])
@pytest.mark.parametrize(("status", "retried"), [(0, False), (3, False), (1, True), (143, True)])
def test_kuberay_retries_only_a_run_that_failed(tmp_path, exists, status, retried):
    require_programs("bash", packages="bash")
    script = f'#!/bin/sh\n[ "$1" != status ] || exit {0 if exists else 2}\necho $1; exit {status}'
    (tmp_path / "qfaray").write_text(script)
    (tmp_path / "qfaray").chmod(0o755)
    entrypoint = yaml.safe_load((DEPLOY / "rayjob.yaml").read_text())["spec"]["entrypoint"]
    path = {"PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}"}
    job = subprocess.run(entrypoint, shell=True, env=path, capture_output=True, text=True)
    assert job.stdout.split() == ["resume" if exists else "fit"]
    assert bool(job.returncode) == retried


def test_the_slurm_script_checkpoints_and_resumes_when_requeued(tmp_path):
    require_programs("bash", packages="bash")
    for name, body in STAND_INS.items():
        (tmp_path / name).write_text(f"#!/usr/bin/env bash\n{body}\n")
        (tmp_path / name).chmod(0o755)
    environment = os.environ | {
        "PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}",
        "SLURM_JOB_NODELIST": "one,two",
        "SLURM_JOB_ID": "7",
        "SLURM_CPUS_PER_TASK": "8",
        "QFARAY_NODE_SECONDS": "0.3",
    }
    command = ["bash", DEPLOY / "slurm.sh", "my run", "jhm", "c.tsv", "q.tsv"]
    with subprocess.Popen(command, cwd=tmp_path, env=environment) as job:
        wait_until((tmp_path / "my run").exists)
        job.terminate()
    assert job.returncode == 143
    subprocess.run(command, cwd=tmp_path, env=environment, check=True)
    log = (tmp_path / "log").read_text().splitlines()
    assert [line for line in log if not line.startswith(("srun", "qfaray status"))] == [
        "qfaray fit jhm c.tsv q.tsv --out my run --address one:20007",
        "checkpoint",
        "qfaray resume my run --address one:20007",
    ]
    starts = [line for line in log if line.startswith("srun token 64 ")]
    assert sum("--head" in line for line in starts) == 2 and len(starts) == 4
    assert all("--cpus-per-task=8" in line for line in starts)
