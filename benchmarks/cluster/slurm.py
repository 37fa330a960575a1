"""Runs deploy/slurm.sh under a real Slurm with two nodes: python -m benchmarks.cluster.slurm

The nodes are network namespaces with no route out. The job is requeued once and then sent SIGTERM,
and must hold the draws of a fit in process. It needs root, iproute2, and Debian's slurmctld,
slurmd, slurm-client and munge, whose own services need not run.
"""

import contextlib
import logging
import os
import subprocess
import sys
from pathlib import Path

import xarray as xr

import qfaray
from benchmarks.cluster.namespaces import (
    BIN,
    BRIDGE,
    NODES,
    Cluster,
    enter,
    listening,
    shell,
    wait_for,
)

SCRIPT = Path(__file__).parents[2] / "deploy" / "slurm.sh"
HOSTS = ("first", "second")
SETTINGS = {"warmup": 100, "thin": 2, "chains": 4}
CONFIGURATION = """ClusterName=trial
SlurmctldHost=controller
SlurmUser=root
AuthInfo=socket=/run/munge.socket,cred_expire=10
StateSaveLocation=/run/slurm
SlurmdSpoolDir=/run/slurm-%n
SlurmctldPidFile=/run/slurmctld.pid
SlurmdPidFile=/run/slurmd-%n.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
MpiDefault=none
KillWait=10
NodeName=first,second CPUs=2 RealMemory=9000
PartitionName=all Nodes=ALL Default=YES
"""


def start_slurm(cluster):
    addresses = {"localhost": "127.0.0.1", "controller": BRIDGE} | NODES
    Path("/run/hosts").write_text("".join(f"{at} {name}\n" for name, at in addresses.items()))
    Path("/run/slurm.conf").write_text(CONFIGURATION)
    Path("/run/cgroup.conf").write_text("CgroupPlugin=cgroup/v1\n")  # which, unused, touches none
    Path("/run/munge.key").write_bytes(os.urandom(128))
    os.environ |= {"SLURM_CONF": "/run/slurm.conf", "RAY_TMPDIR": "/run/ray"}
    os.environ["PATH"] = f"{BIN}{os.pathsep}{os.environ['PATH']}"
    shell("""mount --bind /run/hosts /etc/hosts; chmod 400 /run/munge.key
        mkdir /run/slurm /run/slurm-first /run/slurm-second
        munged --force --key-file /run/munge.key --socket /run/munge.socket \
          --pid-file /run/munge.pid --log-file /run/munge.log --seed-file /run/munge.seed""")

    def daemon(place, script):
        command = [*place, "unshare", "--uts", "--mount", "sh", "-ec", script]
        subprocess.Popen(command, stdout=cluster.log, stderr=cluster.log)

    daemon([], "hostname controller; exec slurmctld -D")
    wait_for(lambda: listening(BRIDGE, 6817))
    for host in HOSTS:
        own = f"hostname {host}; mount -t tmpfs tmpfs /run/ray"
        daemon(["ip", "netns", "exec", host], f"{own}; exec slurmd -D")
    wait_for(lambda: ask("sinfo", "-h", "--Node", "--format=%t").split() == ["idle"] * 2, 40)


def ask(*words, **options):
    return subprocess.check_output(list(map(str, words)), text=True, **options).strip()


def follow(cluster, job, out, beyond):
    """Wait for new draws, from shards on both nodes in steps that have the job's CPUs."""

    def more_draws():
        assert ask("squeue", "--noheader", "--jobs", job), "the job has ended early"
        with contextlib.suppress(qfaray.InputError):
            return qfaray.open_run(out).status()["draws"] > beyond

    wait_for(more_draws, 900)
    assert cluster.nodes_with_shards() == list(HOSTS), cluster.nodes_with_shards()
    steps = ask("scontrol", "--oneliner", "show", "step", job).splitlines()
    assert [" CPUs=2 " in step for step in steps if "Name=ray" in step] == [True] * 2, steps


def trial(cluster):
    folder, out = cluster.folder, cluster.folder / "my run"
    qfaray.simulate(orfs=24, replicates=4, out=folder)
    screens = [folder / f"{name}.tsv" for name in ("control", "query")]
    options = [f"--{name}={value}" for name, value in (SETTINGS | {"draws": 100_000}).items()]
    submit = ["sbatch", "--parsable", "--cpus-per-task=2", "--output=job.log", SCRIPT]
    job = ask(*submit, out, "jhm", *screens, *options, cwd=folder)
    follow(cluster, job, out, 0)

    ask("scontrol", "requeue", job)
    wait_for(lambda: ask("squeue", "--noheader", "--jobs", job, "--format=%t") == "PD")
    run = qfaray.open_run(out)
    requeued = run.status()
    follow(cluster, job, out, requeued["draws"])

    ask("scancel", "--batch", "--signal=TERM", job)  # as a minute before the time limit
    wait_for(lambda: not ask("squeue", "--noheader"))
    status = run.status()
    assert (status["state"], status["cause"]) == ("stopped", "ended by SIGTERM"), status
    assert not cluster.nodes_with_shards()
    draws = status["draws"]
    alone = qfaray.fit_jhm(*screens, out=folder / "alone", draws=draws, in_process=True, **SETTINGS)
    xr.testing.assert_equal(run.posterior().load(), alone.posterior().load())
    print(
        f"{ask('sinfo', '--version')}, two nodes. Requeued at {requeued['draws']:,} draws "
        f"({requeued['state']}), and ended by SIGTERM with {draws:,} identical draws."
    )


def main():
    enter("benchmarks.cluster.slurm")
    logging.getLogger("qfaray").setLevel(logging.ERROR)
    cluster = Cluster(bucket=False)
    try:
        start_slurm(cluster)
        trial(cluster)
    except BaseException:
        for log in filter(Path.exists, (Path(cluster.log.name), cluster.folder / "job.log")):
            print(log.read_text()[-4000:], file=sys.stderr)
        raise


if __name__ == "__main__":
    main()
