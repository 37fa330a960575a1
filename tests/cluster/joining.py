"""Joins a cluster against the odds, in namespaces with no route out. `test_three_nodes` runs it."""

import os
import subprocess
import sys
from pathlib import Path

import ray

from benchmarks.cluster.namespaces import ADDRESS, NODES, Cluster, enter, listening, wait_for
from qfaray.engine.ray import addresses, ray_init
from qfaray.engine.ray.connection import connected
from qfaray.engine.ray.private_ray import private_ray

MODULE = "tests.cluster.joining"
# In the head's processes. Each line of the file spoils one of the servers that the proxy forks.
SABOTAGE = """
import os, pathlib, sys, time

def spoil():
    orders = pathlib.Path(__file__).with_name("faults")
    first, _, rest = orders.read_text().partition("\\n")
    orders.write_text(rest)
    if first == "hang":
        time.sleep(600)
    if first:
        os._exit(1)

if "--mode=proxy" in sys.orig_argv:
    os.register_at_fork(after_in_child=spoil)
"""


def after_a_private_ray(token_variable, token):
    os.environ.pop("RAY_AUTH_TOKEN")
    with private_ray(cpus=1):
        pass
    os.environ[token_variable] = token


def on_the_head():
    after_a_private_ray("RAY_AUTH_TOKEN", os.environ["RAY_AUTH_TOKEN"])
    with connected(ADDRESS):
        assert ray.get(ray.remote(ray.util.get_node_ip_address).remote()) == NODES["head"]


def main():
    enter(MODULE)
    home, cluster = Path.home(), Cluster(bucket=False)
    (home / "sitecustomize.py").write_text(SABOTAGE)
    (faults := home / "faults").touch()
    cluster.start("head", PYTHONPATH=str(home))
    wait_for(lambda: listening(NODES["head"], 10001))

    script = f"import {MODULE} as test; test.on_the_head()"
    subprocess.run(["ip", "netns", "exec", "head", sys.executable, "-c", script], check=True)

    (home / "token").write_text(os.environ["RAY_AUTH_TOKEN"])
    after_a_private_ray("RAY_AUTH_TOKEN_PATH", str(home / "token"))
    client = f"ray://{NODES['head']}:10001"

    # Left to itself, Ray Client takes 30 seconds or more to report each crash.
    faults.write_text("crash\ncrash\ncrash\n")
    addresses._CLIENT_SECONDS = 85
    addresses.probe(client)
    faults.write_text("hang\n")
    ray_init._CLIENT_SECONDS = 15
    with connected(client):
        print("nodes:", len(ray.nodes()), "faults left:", len(faults.read_text()))


if __name__ == "__main__":
    main()
