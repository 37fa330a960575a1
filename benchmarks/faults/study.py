"""Kills, lost files, storage errors, outages and wrong clocks at random, while a reader polls.

python -m benchmarks.faults.study [--events 300] [--seed 0] [CASE ...]

Every run must equal the undisturbed one, no reader may fail, and only a killed driver is started
again. While a file is lost, a command may fail if it names that file, and the file is put back.
Drivers run the real command line, with more frequent checkpoints than usual.
"""

import argparse
import contextlib
import itertools
import logging
import multiprocessing
import os
import posixpath
import random
import shutil
import signal
import socket
import sys
import threading
from collections import Counter, defaultdict
from typing import NamedTuple

import fsspec
import psutil

import qfaray
from benchmarks.faults import injection
from benchmarks.faults.injection import (
    DRIVER,
    ERROR,
    KILLS,
    LOSS,
    MONITOR,
    OUTAGE,
    SHARD,
    SKEW,
    Event,
)
from benchmarks.studies import WORK, show
from qfaray.store import lease, liveness
from qfaray.store.files import Files
from qfaray.store.manifest import MANIFEST, runs_of_analysis
from qfaray.store.reader import NoDrawsError
from qfaray.workflow.results.verifying import verify

KINDS = (DRIVER, LOSS, SHARD, MONITOR, ERROR, OUTAGE, SKEW)
_SAMPLING = ["--warmup", 60, "--thin", 2, "--chains", 2, "--draws", 240]
_EVENTS_A_RUN, _PATIENCE = 12, 900
_LONG_OUTAGE = 35.0  # seconds; longer than a lease


class Case(NamedTuple):
    """The words of `command` that end in .tsv are the study's screens."""

    command: str
    on_ray: bool = False
    in_bucket: bool = False
    long_outage: bool = False


CASES = {
    "jhm": Case("fit jhm control.tsv query.tsv"),
    "shm": Case("fit shm control.tsv"),
    "ihm": Case("fit ihm control-fitness.tsv query-fitness.tsv"),
    "two-stage": Case("fit two-stage control.tsv query.tsv"),
    "jhm-terms": Case("fit jhm control.tsv query.tsv --plate-effects --failed-spots --p learn"),
    "mhm": Case("fit mhm control.tsv query.tsv second.tsv"),
    "analyse": Case("analyse control.tsv query.tsv second.tsv third.tsv", long_outage=True),
    "analyse-mhm": Case("analyse control.tsv query.tsv second.tsv --model mhm"),
    "jhm-on-ray": Case("fit jhm control.tsv query.tsv", on_ray=True, long_outage=True),
    "shm-on-ray": Case("fit shm control.tsv", on_ray=True),
    "jhm-in-s3": Case("fit jhm control.tsv query.tsv", in_bucket=True, long_outage=True),
    "ihm-in-s3": Case("fit ihm control-fitness.tsv query-fitness.tsv", in_bucket=True),
}


class Study:
    def __init__(self, folder, *, seed=0):
        self.events, self.runs, self.problems, self.reads = Counter(), Counter(), [], 0
        self.refusals, self._lost = 0, None
        self._folder, self._chance = folder, random.Random(seed)
        self._processes = multiprocessing.get_context("forkserver")
        self._processes.set_forkserver_preload([injection.__name__])
        self._storage = injection.Storage(self._processes)
        _write_screens(folder)

    def run(self, name, count):
        """Start as many runs of this case as it takes for `count` events to happen."""
        case = CASES[name]
        words = [self._folder / w if w.endswith(".tsv") else w for w in case.command.split()]
        whole = self._folder / name / "undisturbed"
        calls = self._drive(name, [*words, *_SAMPLING, "--out", whole, "--in-process"], [], whole)
        expected = {key: _contents(run) for key, run in _runs_in(whole).items()}
        waiting = self._plan(case, count, calls)
        for number in itertools.count():
            if not waiting or self.problems:
                return
            out = f"{'s3://runs' if case.in_bucket else self._folder}/{name}/{number}"
            place = ["--shards", 2] if case.on_ray else ["--in-process"]
            command, before = [*words, *_SAMPLING, "--out", out, *place], len(waiting)
            with self._reading(out, expected):
                self._drive_to_the_end(name, command, ["resume", out, *place], waiting, out)
            if len(waiting) == before:
                waiting[0] = waiting[0]._replace(gap=0)
            self._compare(out, expected)
            self.runs[name] += 1

    def _drive_to_the_end(self, name, command, resume, waiting, out):
        losses, done = self.events[name, LOSS], False
        while not done:
            resumable = _can_resume(out)
            lose, losses = resumable and self.events[name, LOSS] > losses, self.events[name, LOSS]
            with self._losing_a_file(out) if lose else contextlib.nullcontext():
                done = self._drive(name, resume if resumable else command, waiting, out) is not None

    @contextlib.contextmanager
    def _losing_a_file(self, out):
        """Remove, empty or truncate a file, and put it back afterwards unless it was rewritten."""
        files, (system, root) = Files(out), fsspec.url_to_fs(out, use_listings_cache=False)
        folders = defaultdict(list)
        for path in system.find(root):
            name = path.removeprefix(f"{root}/")
            folders[posixpath.dirname(name.partition("posterior/")[0])].append(name)
        name = self._chance.choice(self._chance.choice(list(folders.values())))
        content = files.read(name)
        spoiled = self._chance.choice([None, None, b"", content[: len(content) // 2]])
        # A killed writer's last data looks the same whichever of its two records is lost.
        self._lost = f"{out}/{posixpath.dirname(name) if 'commits/' in name else name}"
        files.delete(name) if spoiled is None else files.write(name, spoiled)
        try:
            yield
        finally:
            folder, base = posixpath.split(name)
            if base not in files.names(folder) or files.read(name) == spoiled:
                files.write(name, content)
            self._lost = None

    def _plan(self, case, count, calls):
        kinds = [SHARD, MONITOR, SHARD] if case.on_ray else [ERROR]
        kinds = [DRIVER, LOSS, *kinds, OUTAGE, SKEW, ERROR]
        chosen = list(itertools.islice(itertools.cycle(kinds), count))
        self._chance.shuffle(chosen)
        outages = itertools.chain(
            [_LONG_OUTAGE] * case.long_outage, itertools.cycle([1.0, 0.3, 3.0])
        )
        return [
            Event(
                kind,
                self._chance.randrange(2 * (calls or 0) // _EVENTS_A_RUN + 1),
                next(outages) if kind == OUTAGE else 0,
            )
            for kind in chosen
        ]

    def _drive(self, name, command, waiting, out):
        """Run one driver. Returns its number of calls to the storage.

        That is None if it was killed, or refused to go on without the lost file.
        """
        ours, theirs = self._processes.Pipe()
        orders = waiting, self._storage, theirs, self._chance.random(), command
        log = self._folder / "log.txt"
        driver = self._processes.Process(target=injection.drive, args=(*orders, log))
        driver.start()
        theirs.close()
        calls, killed = 0, False
        with ours, contextlib.suppress(EOFError):
            while ours.poll(_PATIENCE):
                if isinstance(message := ours.recv(), int):
                    calls = message
                elif isinstance(message, list):
                    family = message
                else:
                    waiting.remove(message)
                    self.events[name, message.kind] += 1
                    killed |= message.kind in KILLS
                    if message.kind == SKEW:
                        self._judge_writer(out, driver.pid)
                        ours.send(None)
            driver.kill()
        driver.join()
        if killed and driver.exitcode == -signal.SIGKILL:
            self._expect_gone(family)
            return None
        if driver.exitcode and self._lost and self._lost in log.read_text().splitlines()[-1]:
            self.refusals += 1
            return None
        if driver.exitcode:
            self.problems.append(f"{out} ended with status {driver.exitcode}: see {log}")
        return calls

    def _judge_writer(self, out, pid):
        """To a process that has never seen it, the writer must be alive and irreplaceable."""
        liveness._sightings.clear()
        places = [Files(out), *(Files(out).child(f"runs/{n}") for n in Files(out).names("runs"))]
        for place in places:
            writer = lease.latest_writer(place)
            if not writer or writer.get("pid") != pid:  # a killed driver's, in a run yet to resume
                continue
            if writer["state"] == lease.DIED:
                self.problems.append(f"the live writer of {place.label} was called dead")
            elif writer["state"] in lease.LIVE:
                liveness._sightings.clear()
                with contextlib.suppress(qfaray.InputError):
                    lease.Lease(place).release(lease.STOPPED)
                    self.problems.append(f"the live writer of {place.label} was replaced")

    def _expect_gone(self, family):
        processes = []
        for pid in family:
            with contextlib.suppress(psutil.NoSuchProcess):
                processes.append(psutil.Process(pid))
        for process in psutil.wait_procs(processes, timeout=60)[1]:
            if process.status() != psutil.STATUS_ZOMBIE:
                self.problems.append(f"{process} outlived its driver")

    def _compare(self, out, expected):
        runs = _runs_in(out)
        same = runs.keys() == expected.keys() and all(
            run.status()["state"] == "finished"
            and all(a.identical(b) for a, b in zip(_contents(run), expected[key], strict=True))
            for key, run in runs.items()
        )
        if not same:
            self.problems.append(f"{out} differs from the undisturbed run")
        self.problems += verify(out)

    @contextlib.contextmanager
    def _reading(self, out, expected):
        """A reader polls meanwhile. It shares the outages, and one in 50 of its calls fails."""
        done, chance = threading.Event(), random.Random(0)

        def around(_action, _name, on_disk, call):
            if on_disk and self._storage.down:
                raise ConnectionResetError
            if on_disk and chance.random() < 0.02:
                raise injection.disk_error(chance)
            return call()

        def poll():
            while not done.wait(0.3):
                lost = self._lost
                try:
                    self._read(out, expected)
                except Exception as error:
                    names_it = any(path and path in str(error) for path in (lost, self._lost))
                    if not (names_it and isinstance(error, qfaray.QfarayError)):
                        self.problems.append(f"a reader of {out} failed: {error!r}")

        with injection.intercepting(around):
            (reader := threading.Thread(target=poll)).start()
            try:
                yield
            finally:
                done.set()
                reader.join()

    def _read(self, out, expected):
        for key, run in _runs_in(out).items():
            run.status()
            with contextlib.suppress(NoDrawsError):
                seen = run.posterior().load()
                same = expected[key][0].isel({name: slice(n) for name, n in seen.sizes.items()})
                assert seen.equals(same), "it saw draws that the undisturbed run does not have"
                run.moments()
            self.reads += 1

    @contextlib.contextmanager
    def bucket(self):
        """Call this before any run: drivers keep the environment that the first one had."""
        with socket.create_server(("127.0.0.1", 0)) as listener:
            os.environ.update(
                AWS_ENDPOINT_URL=f"http://127.0.0.1:{listener.getsockname()[1]}",
                AWS_ACCESS_KEY_ID="testing",
                AWS_SECRET_ACCESS_KEY="testing",
                AWS_DEFAULT_REGION="us-east-1",
                AWS_EC2_METADATA_DISABLED="true",
            )
            server = self._processes.Process(target=self._storage.serve_bucket, args=[listener])
            server.start()
            try:
                fsspec.filesystem("s3").mkdir("runs")
                yield
            finally:
                server.kill()


def _write_screens(folder):
    screens = {}
    for seed, name in enumerate(("query", "second", "third")):
        pair = qfaray.simulate(orfs=12, replicates=3, time_points=6, seed=seed)
        screens = {"control": pair.control, name: pair.query} | screens
    for name, table in screens.items():
        table.to_csv(folder / f"{name}.tsv", sep="\t", index=False)
        peaks = table.groupby(["orf", "culture"])["density"].max().mul(300)
        peaks.reset_index(name="fitness").to_csv(
            folder / f"{name}-fitness.tsv", sep="\t", index=False
        )


def _can_resume(out):
    """A driver that was killed before it had created anything is given its command again."""
    return bool({MANIFEST, "settings.toml"} & set(Files(out).names()))


def _runs_in(out):
    """The run and its stages, or the runs of an analysis, as far as they have begun."""
    files = Files(out)
    if MANIFEST in files.names():
        run = qfaray.open_run(out)
        return {"": run} | run.stages
    places = runs_of_analysis(files)
    return {place.label.rpartition("/")[2]: qfaray.open_run(place.location) for place in places}


def _contents(run):
    return run.posterior().load(), run.moments()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help=", ".join(CASES))
    parser.add_argument("--events", type=int, default=300)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    logging.getLogger("qfaray").setLevel(logging.ERROR)
    shutil.rmtree(folder := WORK / f"faults-{arguments.seed}", ignore_errors=True)
    folder.mkdir(parents=True)
    names, study = arguments.cases or list(CASES), Study(folder, seed=arguments.seed)
    with study.bucket():
        for index, name in enumerate(names):
            study.run(name, len(range(index, arguments.events, len(names))))
            print(f"{name}: {study.runs[name]} runs", file=sys.stderr)
            if study.problems:
                break
    rows = [
        {"Case": name, "runs": study.runs[name]} | {k: study.events[name, k] for k in KINDS}
        for name in names
    ]
    show("Faults", rows)
    print(
        f"\n{study.events.total()} events in {study.runs.total()} runs; {study.reads} reads; "
        f"{study.refusals} refusals that named a lost file; {len(study.problems)} problems."
    )
    sys.exit("\n".join(study.problems) or None)


if __name__ == "__main__":
    main()
