"""A three-node Ray cluster and an S3 server, in network namespaces with no route out.

Call `enter` first. It runs the program again in private network, mount and process namespaces, so
that nothing outlives it. It needs root or user namespaces, iproute2 and nftables.
"""

import os
import secrets
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import platformdirs
import psutil

BRIDGE = "10.77.0.1"
NODES = {"head": "10.77.0.10", "first": "10.77.0.11", "second": "10.77.0.12"}
ADDRESS = f"{NODES['head']}:6379"
UNSHARE = ["unshare", "--net", "--mount", "--pid", "--fork", "--mount-proc", "--kill-child"]
BIN = Path(sys.executable).parent


def private_namespaces():
    return UNSHARE + ([] if os.geteuid() == 0 else ["--map-root-user"])


def enter(module):
    if os.environ.get("QFARAY_INSIDE_NAMESPACES"):
        return
    cache = platformdirs.user_cache_dir("qfaray")
    environment = {"NUMBA_CACHE_DIR": cache, **os.environ, "QFARAY_INSIDE_NAMESPACES": "1"}
    with tempfile.TemporaryDirectory() as home:
        # With this file, and these settings, a Ray head asks and tells nobody anything.
        Path(home, "ray_bootstrap_config.yaml").write_text("{}")
        environment |= {
            "HOME": home,
            "RAY_USAGE_STATS_ENABLED": "0",
            "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9/",
            "RAY_AUTH_MODE": "token",
            "RAY_AUTH_TOKEN": secrets.token_hex(32),
            "AWS_ACCESS_KEY_ID": "testing",
            "AWS_SECRET_ACCESS_KEY": "testing",
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_EC2_METADATA_DISABLED": "true",
            "AWS_ENDPOINT_URL": f"http://{BRIDGE}:9000",
            "OPENBLAS_NUM_THREADS": "1",
        }
        for name in list(environment):
            if name.lower().endswith("_proxy") or name.startswith(("RAY_ADDRESS", "RAY_ENABLE_W")):
                del environment[name]
        command = [*private_namespaces(), sys.executable, "-m", module, *sys.argv[1:]]
        sys.exit(subprocess.run(command, env=environment).returncode)


def shell(script):
    subprocess.run(["sh", "-ec", script], check=True)


def wait_for(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"gave up waiting for {condition}")
        time.sleep(0.3)
    return value


def listening(host, port):
    with socket.socket() as probe:
        probe.settimeout(2)
        return probe.connect_ex((host, port)) == 0


class Cluster:
    """`folder` holds the inputs and Ray's files. Each worker sees an empty one in its place."""

    def __init__(self, *, bucket=True):
        self.folder, self.nodes = Path(os.environ["HOME"], "head"), {}
        self.folder.mkdir()
        shell(f"""mount -t tmpfs tmpfs /run; mkdir /run/ray; ip link set lo up
            ip link add bridge0 type bridge; ip addr add {BRIDGE}/24 dev bridge0
            ip link set bridge0 up""")
        for name, address in NODES.items():
            shell(f"""ip netns add {name}; ip -n {name} link set lo up
                ip link add {name}0 type veth peer name eth0 netns {name}
                ip link set {name}0 master bridge0 up
                ip -n {name} addr add {address}/24 dev eth0; ip -n {name} link set eth0 up""")
        self.log = Path(os.environ["HOME"], "log").open("w")  # noqa: SIM115 - for all processes
        if bucket:
            server = [sys.executable, "-m", "moto.server", "-H", BRIDGE, "-p", "9000"]
            subprocess.Popen(server, stdout=self.log, stderr=self.log)
            wait_for(lambda: listening(BRIDGE, 9000))

    def start(self, *names, **environment):
        for name in names:
            role = ["--address", ADDRESS]
            hide = f"mount -t tmpfs tmpfs {self.folder}; mount -t tmpfs tmpfs /run/ray;"
            if name == "head":
                role, hide = ["--head", "--include-dashboard=false", "--temp-dir=/run/ray"], ""
            ray = [BIN / "ray", "start", "--block", "--num-cpus=1", *role]
            ray += ["--node-ip-address", NODES[name], "--object-store-memory=200000000"]
            command = ["ip", "netns", "exec", name, "sh", "-c", f'{hide} exec "$@"', "-", *ray]
            self.nodes[name] = psutil.Popen(
                command, stdout=self.log, stderr=self.log, cwd="/", env=os.environ | environment
            )
            wait_for(lambda: listening(NODES["head"], 6379))
        wait_for(lambda: all(self._running(name, "raylet") for name in names))

    def _processes(self, name):
        listed = subprocess.check_output(["ip", "netns", "pids", name], text=True)
        return [psutil.Process(int(pid)) for pid in listed.split() if psutil.pid_exists(int(pid))]

    def _running(self, name, title):
        try:
            return any(process.name().startswith(title) for process in self._processes(name))
        except psutil.Error:
            return self._running(name, title)

    def nodes_with_shards(self):
        return [name for name in NODES if self._running(name, "ray::Worker")]

    def kill(self, name):
        """SIGKILL for every process in the node's namespace."""
        shell(f"ip netns pids {name} | xargs -r kill -9 || true")

    def partition(self, name):
        chains = (
            f"chain {hook} {{ type filter hook {hook} priority 0; {side}ifname eth0 drop; }}"
            for hook, side in (("input", "i"), ("output", "o"))
        )
        rules = "table inet cut {\n" + "\n".join(chains) + "\n}\n"
        command = ["ip", "netns", "exec", name, "nft", "-f", "-"]
        subprocess.run(command, input=rules, text=True, check=True)

    def heal(self, name):
        shell(f"ip netns exec {name} nft delete table inet cut")

    def qfaray(self, *words, node="head", **environment):
        """Start the command on a node or, with None, on a machine beside the cluster."""
        place = ["ip", "netns", "exec", node] if node else []
        command = [*place, sys.executable, "-m", "qfaray", *map(str, words)]
        return subprocess.Popen(
            command, stderr=subprocess.PIPE, text=True, env=os.environ | environment
        )
