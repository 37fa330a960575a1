"""The cost of the barrier, the efficiency of shards, and a projection to many cores.

python -m benchmarks.cluster.barrier RUN --two-shards GAIN

RUN is a finished genome-wide JHM. GAIN is the measured speed of two shards against one, which
`python -m benchmarks.speed.performance shards` prints.
"""

import argparse
import contextlib
import multiprocessing
import socket
import threading
import time
from typing import NamedTuple

import numpy as np

from benchmarks.speed.sweeps import median_seconds
from benchmarks.studies import show
from qfaray.engine.committer import LONGEST_INTERVAL
from qfaray.engine.workers.links import Link, Listener
from qfaray.engine.workers.partition import balanced, choose_partition
from qfaray.engine.workers.reduction import combine, partial_sums, subtrees
from qfaray.engine.workers.worker import BARRIER, SHARD
from qfaray.store import chunks
from qfaray.store.commits import Commit
from qfaray.store.writer import sound_checkpoint
from qfaray.workflow.fits.stages import model_of
from qfaray.workflow.results.runs import open_run

SHARDS, DELAYS = (2, 4, 8, 16, 32), (0, 1, 10)  # the delays are milliseconds each way
SWEEPS = 60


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


class Costs(NamedTuple):
    """CPU seconds for one chain."""

    blocks: np.ndarray  # (sweep, block): the part of each sweep that shards share
    serial: float  # the update of the globals, in a sweep
    storing: float  # compressing the draws, in a sweep
    saving: float  # compressing a checkpoint

    @property
    def parallel(self):
        return self.blocks.sum(axis=1).mean()

    def slowest(self, shards, copies=1):
        """The mean time until the last of these shards ends, for `copies` times the ORFs."""
        sums = np.add.reduceat(np.tile(self.blocks, copies), [cut.start for cut in shards], axis=1)
        return sums.max(axis=1).mean()


def measure_costs(run, model):
    """Continue one chain from the run's checkpoint, with a shard for each block, and time each.

    Returns the costs, and the barrier's message with the width of a report.
    """
    state = model.migrate(sound_checkpoint(run._files, Commit.latest(run._files))[0].state)

    def block_state(block):
        cuts = {name: model.boundaries[cut] for name, cut in model.state_dimensions.items()}
        return {k: state[SHARD + k][:1, at[block] : at[block + 1]].copy() for k, at in cuts.items()}

    shards = [
        model.shard_factory(range(block, block + 1))(range(1), block_state(block))
        for block in range(len(model.block_seconds))
    ]
    saved = {k.removeprefix(BARRIER): x[:1] for k, x in state.items() if k.startswith(BARRIER)}
    barrier, first = model.barrier_factory()(range(1), saved), run.status()["sweeps"]
    clock = np.zeros((SWEEPS + 1, len(shards) + 2))
    for sweep, marks in enumerate(clock, first):
        marks[0], reports = time.thread_time(), []
        for index, shard in enumerate(shards, 1):
            reports.append(shard.sweep(sweep, barrier.message))
            marks[index] = time.thread_time()
        barrier.update(sweep, total := sum(reports)[:, 0])
        marks[-1] = time.thread_time()
    seconds = np.diff(clock[1:])  # the first sweep loads the kernels
    draws = [shard.draw() for shard in shards]
    names = [name for name, dimensions in model.local_variables.items() if "orf" in dimensions]
    draw = [np.concatenate([each[name] for each in draws], 1).astype("f4") for name in names]
    arrays = [state[SHARD + name][:1] for name in model.state_dimensions]
    storing = median_seconds(lambda: [chunks.encode(x) for x in draw], 9) / run.settings["thin"]
    saving = median_seconds(lambda: [chunks.encode(x, chunks.QUICK) for x in arrays], 3)
    costs = Costs(seconds[:, :-1], seconds[:, -1].mean(), storing, saving)
    return costs, (barrier.message, total.shape[1])


def slowdown(costs, estimates, chains, barrier, gain):
    """The factor by which shards must be slower side by side than alone, to explain `gain`.

    `gain` is the measured speed of two shards against one. Uneven shards, the serial part and the
    `barrier` explain some of its shortfall from 2. The rest is taken to slow every core alike.
    """
    two_shards = chains * (costs.parallel + costs.serial) / gain
    sweeping = (two_shards - barrier) / chains - costs.serial
    return max(1.0, sweeping / costs.slowest(balanced(estimates, 2)))


def projection(costs, estimates, chains, rounds, factor):
    """A row for each number of cores, with the partition that the engine would choose."""
    rows = []
    for cores in (8, 16, 32, 64, 128, 256, 512):
        row = {"Cores": cores}
        for title, size in (("One screen", 1), ("Ten times", 10)):
            partition = choose_partition(np.tile(estimates, size), chains, cores)
            shards, held = len(partition.shards), max(map(len, partition.groups))
            sweeping = held * (factor * costs.slowest(partition.shards, size) + costs.serial)
            speeds = []
            for measured in rounds.values():
                barrier = max(np.polyval(np.polyfit(SHARDS, measured, 1), shards), measured[0])
                # The driver compresses in one thread, and checkpoints are counted as a full stop.
                seconds = max(sweeping + (shards > 1) * barrier, size * chains * costs.storing)
                seconds *= 1 + size * chains * costs.saving / LONGEST_INTERVAL
                speeds.append(f"{chains * (size * costs.parallel + costs.serial) / seconds:.0f}")
            row[f"{title}: actors"] = f"{len(partition.groups)} x {shards}"
            row[f"{title}: speed at 0, 1, 10 ms"] = ", ".join(speeds)
        rows.append(row)
    return rows


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run")
    parser.add_argument("--two-shards", type=float, required=True, metavar="GAIN")
    arguments = parser.parse_args()
    run = open_run(arguments.run)
    model, chains = model_of(run.model, run.observations(), run.settings), run.settings["chains"]
    (costs, sizes), estimates = measure_costs(run, model), model.block_seconds
    rounds = {
        delay: [barrier_seconds(n, max(n, len(estimates)), *sizes, delay / 1e3) for n in SHARDS]
        for delay in DELAYS
    }
    show(
        "Milliseconds a barrier",
        {"Shards": SHARDS}
        | {f"{d} ms each way": np.round(1e3 * np.array(rounds[d]), 2) for d in DELAYS},
    )
    parts = {
        "ORFs, in parallel": costs.parallel,
        "Globals, serial": costs.serial,
        "Compressing draws, beside the sweep": costs.storing,
    }
    show(
        "One sweep of one chain",
        [
            {"Part": k, "Milliseconds": 1e3 * x, "Share": f"{x / costs.parallel:.1%}"}
            for k, x in parts.items()
        ],
    )
    print(f"\nCompressing a checkpoint of all chains: {chains * costs.saving:.2f} s")
    factor = slowdown(costs, estimates, chains, rounds[0][0], arguments.two_shards)
    print(f"Shards are {factor:.2f} times as slow side by side as alone")
    counts = [n for n in SHARDS if n <= len(estimates)]
    balance = [costs.parallel / n / costs.slowest(balanced(estimates, n)) for n in counts]
    show(
        "Efficiency of shards, without the barrier",
        {
            "Shards": counts,
            "Mean over slowest": [f"{x:.0%}" for x in balance],
            "Side by side": [f"{x / factor:.0%}" for x in balance],
        },
    )
    show(
        "Projection: sweeps against one core", projection(costs, estimates, chains, rounds, factor)
    )


if __name__ == "__main__":
    main()
