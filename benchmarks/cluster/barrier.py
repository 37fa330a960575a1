"""The cost of the barrier and the serial part of a sweep, and a projection to many cores.

python -m benchmarks.cluster.barrier RUN, where RUN is a finished genome-wide JHM.
"""

import contextlib
import multiprocessing
import socket
import sys
import threading
import time

import numpy as np

from benchmarks.speed.sweeps import median_seconds
from benchmarks.studies import show
from qfaray.engine.workers.links import Link, Listener
from qfaray.engine.workers.partition import balanced, choose_partition
from qfaray.engine.workers.reduction import combine, partial_sums, subtrees
from qfaray.engine.workers.worker import BARRIER, SHARD
from qfaray.store import chunks
from qfaray.store.bundles import Bundle
from qfaray.store.commits import Commit
from qfaray.workflow.fits.stages import model_of
from qfaray.workflow.results.runs import open_run

CHECKPOINT_SECONDS = 20


def delayed(endpoint, seconds):
    """An endpoint to the same place through a relay that holds each message back, both ways."""
    listener = socket.create_server(("127.0.0.1", 0))

    def pump(source, target):
        with contextlib.suppress(OSError), target:
            target.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while content := source.recv(1 << 20):
                time.sleep(seconds)
                target.sendall(content)
            target.shutdown(socket.SHUT_RDWR)

    def relay():
        with listener:
            near, far = (
                listener.accept()[0],
                socket.create_connection((endpoint.host, endpoint.port)),
            )
        threading.Thread(target=pump, args=(near, far), daemon=True).start()
        pump(far, near)

    threading.Thread(target=relay, daemon=True).start()
    return endpoint._replace(port=listener.getsockname()[1])


def follow(endpoint, rank, sums, delay):
    link = Link.connect(delayed(endpoint, delay) if delay else endpoint, rank)
    with contextlib.suppress(OSError):
        while True:
            link.receive(1)
            link.send(sums)


def barrier_seconds(shards, blocks, message, width, delay):
    """One round of one chain, in which the shards do no work."""
    cuts, listener = balanced(np.ones(blocks), shards), Listener("127.0.0.1")
    sums = [partial_sums(np.zeros((1, len(cut), width)), cut) for cut in cuts]
    starts = [tree.start for cut in cuts for tree in subtrees(cut)]
    fork = multiprocessing.get_context("fork")
    followers = [
        fork.Process(target=follow, args=(listener.endpoint, rank, sums[rank], delay))
        for rank in range(1, shards)
    ]
    for follower in followers:
        follower.start()
    links = listener.accept(shards - 1)

    def once():
        for link in links:
            link.send(message)
        received = [link.receive(1).reshape(1, -1, width) for link in links]
        combine(np.concatenate([sums[0], *received], axis=1), starts)

    seconds = median_seconds(once, 30 if delay else 300)
    for link, follower in zip(links, followers, strict=True):
        link.close()
        follower.join()
    return seconds


def chain_costs(run):
    """Seconds a sweep of one chain, continued from the run's checkpoint."""
    model = model_of(run.model, run.observations(), run.settings)
    name = Commit.latest(run._files).checkpoints[0]["name"]
    saved, blocks = Bundle(run._files, f"checkpoints/{name}.zarr.zip"), len(model.block_seconds)
    shard, barrier = (
        factory(range(1), {k.removeprefix(p): saved[k][:1] for k in saved if k.startswith(p)})
        for factory, p in (
            (model.shard_factory(range(blocks)), SHARD),
            (model.barrier_factory(), BARRIER),
        )
    )
    parallel, serial = [], []
    for sweep in range(10_000, 10_060):
        began = time.perf_counter()
        total = shard.sweep(sweep, barrier.message).sum(axis=1)
        middle = time.perf_counter()
        barrier.update(sweep, total)
        parallel.append(middle - began)
        serial.append(time.perf_counter() - middle)
    draw = [x.astype("f4") for n, x in shard.draw().items() if "orf" in model.local_variables[n]]
    state = shard.state()
    storing = median_seconds(lambda: [chunks.encode(x) for x in draw], 9) / run.settings["thin"]
    saving = median_seconds(lambda: [chunks.encode(x, chunks.QUICK) for x in state.values()], 3)
    sizes = barrier.message, total.shape[1]
    return model.block_seconds, sizes, np.median(parallel), np.median(serial), storing, saving


def main(path):
    run = open_run(path)
    chains = run.settings["chains"]
    costs, sizes, parallel, serial, storing, saving = chain_costs(run)
    counts, delays = (2, 4, 8, 16, 32), (0, 1, 10)
    rounds = {
        delay: [barrier_seconds(n, max(n, len(costs)), *sizes, delay / 1e3) for n in counts]
        for delay in delays
    }
    show(
        "Milliseconds a barrier",
        {"Shards": counts}
        | {f"{d} ms each way": np.round(1e3 * np.array(rounds[d]), 2) for d in delays},
    )
    parts = {
        "ORFs, in parallel": parallel,
        "Globals, serial": serial,
        "Compressing draws, beside the sweep": storing,
    }
    show(
        "One sweep of one chain",
        [
            {"Part": k, "Milliseconds": 1e3 * x, "Share": f"{x / parallel:.1%}"}
            for k, x in parts.items()
        ],
    )
    print(f"\nCompressing a checkpoint of all chains: {chains * saving:.2f} s")
    rows = []
    for cores in (8, 16, 32, 64, 128, 256, 512):
        row = {"Cores": cores}
        for title, size in (("One screen", 1), ("Ten times", 10)):
            blocks = np.tile(costs, size) * parallel / costs.sum()
            partition = choose_partition(blocks, chains, cores)
            shards, held = len(partition.shards), max(map(len, partition.groups))
            slowest = max(blocks[cut.start : cut.stop].sum() for cut in partition.shards)
            pace = []
            for delay in delays:
                line = np.polyval(np.polyfit(counts, rounds[delay], 1), shards)
                seconds = held * (slowest + serial) + (shards > 1) * max(line, rounds[delay][0])
                # The driver compresses in one thread, and checkpoints are counted as a full stop.
                seconds = max(seconds, size * chains * storing)
                seconds *= 1 + size * chains * saving / CHECKPOINT_SECONDS
                pace.append(f"{chains * (size * parallel + serial) / seconds:.0f}")
            row[f"{title}: actors"] = f"{len(partition.groups)} x {shards}"
            row[f"{title}: speed at 0, 1, 10 ms"] = ", ".join(pace)
        rows.append(row)
    show("Projection: sweeps against one core", rows)


if __name__ == "__main__":
    main(sys.argv[1])
