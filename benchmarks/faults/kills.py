"""SIGKILL the driver or an actor at random moments, while a reader polls. Nothing may be lost.

python -m benchmarks.faults.kills [--kills 50] [--model jhm]
"""

import argparse
import contextlib
import itertools
import logging
import random
import shutil
import subprocess
import sys
import threading
import time
from collections import Counter
from typing import NamedTuple

import psutil

import qfaray
from benchmarks.studies import WORK, show
from qfaray.store.commits import Commit
from qfaray.store.files import Files
from qfaray.store.reader import NoDrawsError

MOMENTS = ("warm-up", "sampling", "checkpoint")
VICTIMS = ("driver", "shard", "monitor")
_TITLES = {"shard": "ray::Worker", "monitor": "ray::Monitor"}
_PATIENCE = 600


class Kill(NamedTuple):
    victim: str
    moment: str


class Study:
    def __init__(self, folder, *, seed, model="jhm", shards=None, warmup=1500, draws=400):
        self.kills, self.problems = [], []
        self.reads = self.equal_runs = self.half_written = 0
        self._folder, self._shards, self._random = folder, shards, random.Random(seed)
        qfaray.simulate(orfs=24, replicates=4, out=folder / "screens")
        inputs = [folder / "screens" / f"{name}.tsv" for name in ("control", "query")]
        inputs = inputs[:1] if model == "shm" else inputs
        self._fit = ["fit", model, *inputs, "--warmup", warmup, "--draws", draws, "--thin", 5]
        self._launch([*self._fit, "--out", folder / "whole", "--in-process"]).wait(_PATIENCE)
        self._expected = qfaray.open_run(folder / "whole")
        self._posterior = self._expected.posterior().load()

    def run(self, kills):
        """Start as many runs as it takes to make all these kills."""
        waiting = list(kills)
        for number in itertools.count():
            if not waiting or self.problems:
                return
            self._out = self._folder / f"run-{number}"
            with self._polling():
                self._one_run(waiting)
            run = qfaray.open_run(self._out)
            same = run.posterior().load().identical(self._posterior)
            if same and run.moments().identical(self._expected.moments()):
                self.equal_runs += 1
            else:
                self.problems.append(f"{self._out} differs from the uninterrupted run")

    def _one_run(self, waiting):
        driver = self._start([*self._fit, "--out", self._out])
        try:
            while driver.poll() is None:
                warming = not self._commit().draws
                possible = [kill for kill in waiting if warming or kill.moment != "warm-up"]
                if not possible:
                    break
                kill, sweeps = possible[0], self._commit().sweeps
                if not self._strike(driver, kill):
                    continue
                waiting.remove(kill)
                self.kills.append(kill)
                if kill.victim == "driver":
                    driver = self._start(["resume", self._out])
                # Three deaths with no checkpoint between them rightly end a run.
                self._await(driver, lambda before=sweeps: self._commit().sweeps > before)
                if kill.victim == "monitor":
                    self._await_check(driver)
            if driver.wait(_PATIENCE):
                self.problems.append(f"{self._out} ended with status {driver.returncode}")
        finally:
            driver.kill()

    def _await_check(self, driver):
        before = len(self._commit().history)
        self._await(driver, lambda: len(self._commit().history) > before)

    def _strike(self, driver, kill):
        """Wait for the moment and kill. False if the run got past the moment first."""
        if not self._await(driver, lambda: self._sweeping() and self._targets(driver, kill)):
            return False
        if kill.moment == "sampling":
            self._await(driver, lambda: self._commit().draws)
        if kill.moment != "checkpoint":
            time.sleep(self._random.uniform(0, 1.5))
        family, targets = _family(driver), self._targets(driver, kill)
        if kill.moment == "checkpoint":
            self._await(driver, self._writing, pause=0.0002)
        elif (kill.moment == "warm-up") == bool(self._commit().draws):
            return False
        if driver.poll() is not None or not targets:
            return False
        try:
            self._random.choice(targets).kill()
        except psutil.NoSuchProcess:
            return False
        if kill.victim == "driver":
            driver.wait()
            self.half_written += self._writing()
            self._expect_gone(family)
        return True

    def _targets(self, driver, kill):
        targets = []
        for process in _family(driver):
            with contextlib.suppress(psutil.Error):
                if kill.victim == "driver":
                    targets += [process] * (process.pid == driver.pid)
                elif "".join(process.cmdline()).startswith(_TITLES[kill.victim]):
                    targets.append(process)
        return targets

    def _expect_gone(self, family):
        deadline = time.monotonic() + 60
        while (left := list(filter(_running, family))) and time.monotonic() < deadline:
            time.sleep(0.1)
        for process in left:
            self.problems.append(f"{process} outlived its driver")
            process.kill()

    def _sweeping(self):
        exists = (self._out / "run.json").exists()
        return exists and qfaray.open_run(self._out).status()["sweeps_per_second"]

    def _writing(self):
        """Whether a checkpoint has been begun and not yet committed."""
        begun = max((path.name for path in (self._out / "checkpoints").glob("*")), default="")
        committed = max((path.name for path in (self._out / "commits").glob("*.json")), default="")
        return begun.partition(".")[0] > committed.partition(".")[0]

    def _commit(self):
        return Commit.latest(Files(self._out))

    def _await(self, driver, condition, pause=0.05):
        deadline = time.monotonic() + _PATIENCE
        while driver.poll() is None:
            if condition():
                return True
            if time.monotonic() > deadline:
                raise TimeoutError(f"{self._out} hangs")
            time.sleep(pause)
        return False

    def _start(self, arguments):
        return self._launch([*arguments, "--shards", self._shards or self._random.randint(1, 2)])

    def _launch(self, arguments):
        with (self._folder / "log.txt").open("a") as log:
            words = [sys.executable, "-m", "qfaray", *map(str, arguments)]
            return subprocess.Popen(words, stderr=log)

    @contextlib.contextmanager
    def _polling(self):
        done = threading.Event()

        def poll():
            while not done.wait(0.3):
                try:
                    self._read()
                except Exception as error:
                    self.problems.append(f"a reader of {self._out} failed: {error!r}")

        reader = threading.Thread(target=poll)
        reader.start()
        try:
            yield
        finally:
            done.set()
            reader.join()

    def _read(self):
        if not (self._out / "run.json").exists():
            return
        run = qfaray.open_run(self._out)
        run.status()
        with contextlib.suppress(NoDrawsError):
            seen = run.posterior().load()
            same = self._posterior.isel({name: slice(size) for name, size in seen.sizes.items()})
            assert seen.equals(same), "it saw draws that the uninterrupted run does not have"
            run.moments()
        self.reads += 1


def _family(driver):
    try:
        process = psutil.Process(driver.pid)
        return [process, *process.children(recursive=True)]
    except psutil.NoSuchProcess:
        return []


def _running(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=50)
    parser.add_argument("--model", choices=["jhm", "shm"], default="jhm")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    logging.getLogger("qfaray").setLevel(logging.ERROR)
    folder = WORK / "kills"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    # The monitor starts with the first check, after warm-up.
    kinds = [Kill(*pair) for pair in itertools.product(VICTIMS, MOMENTS)]
    kinds.remove(Kill("monitor", "warm-up"))
    kills = list(itertools.islice(itertools.cycle(kinds), arguments.kills))
    random.Random(arguments.seed).shuffle(kills)
    study = Study(folder, seed=arguments.seed, model=arguments.model)
    study.run(kills)
    counts = Counter(study.kills)
    show("Kills", [{"SIGKILL of": v} | {at: counts[v, at] for at in MOMENTS} for v in VICTIMS])
    print(
        f"\n{len(study.kills)} kills, of which {study.half_written} cut a checkpoint short; "
        f"{study.equal_runs} runs equal to the uninterrupted one; {study.reads} reads; "
        f"{len(study.problems)} problems."
    )
    sys.exit("\n".join(study.problems) or None)


if __name__ == "__main__":
    main()
