"""Takes one model from its last checkpoint to its goal.

Sampling goes on while the monitor checks a commit, but nothing further is committed until the
verdict is in. So a run that converges, or is stuck, ends at the same draw whatever the timing.
"""

import contextlib
import logging
import time
from dataclasses import dataclass

import numpy as np

from qfaray.engine.committer import Committer
from qfaray.engine.control import Control
from qfaray.engine.monitoring.forecast import Forecast, final_draws
from qfaray.engine.monitoring.monitor import is_scheduled, next_check
from qfaray.engine.progress import Progress
from qfaray.engine.protocol import Arrays, Model
from qfaray.engine.runtime import ActorLostError, Runtime
from qfaray.engine.settings import Goal, Schedule
from qfaray.engine.workers.partition import choose_partition
from qfaray.engine.workers.team import Team
from qfaray.engine.workers.worker import SHARD
from qfaray.errors import QfarayError
from qfaray.store.lease import SAMPLING, WARMING_UP
from qfaray.store.writer import Snapshot, Writer
from qfaray.vocabulary import OUT_OF_DRAWS, OUT_OF_TIME, STUCK

_log = logging.getLogger(__name__)
BATCH_SECONDS = 0.5  # how long workers sweep before the coordinator hears from them again
_WARM_UP_BATCH_SECONDS = 0.15  # some sweeps of warm-up take far longer than those before them
_MOST_LOSSES = 3  # the run fails once actors have died this often since the last checkpoint


@dataclass(frozen=True)
class Session:
    """What the stages of a run share while one process writes it."""

    runtime: Runtime
    control: Control
    goal: Goal
    shards: int | None
    most_cpus: int | None = None  # this run's share, if several runs are sampled side by side


class Coordinator:
    def __init__(
        self, session: Session, model: Model, thin: int, writer: Writer, progress: Progress
    ) -> None:
        self._session, self._goal, self._control = session, session.goal, session.control
        self._model, self._writer, self._progress = model, writer, progress
        self._schedule = Schedule(model.warmup, thin)
        self._committer = Committer(writer, session.runtime, session.goal)

    def run(self) -> str | None:
        """Returns None if the goal was reached, and otherwise why it was not."""
        with contextlib.closing(self._committer):
            self._sample_despite_losses()
        draws = self._writer.commit.draws
        cause = OUT_OF_DRAWS if self._at_end() else self._control.cause
        cause = STUCK if self._stuck() else cause
        if draws and (self._at_end() or cause == OUT_OF_TIME):
            with self._control.deferring():
                self._ensure_check(last=True)
                self._writer.publish()
        return None if self._converged() or draws == self._goal.draws else cause

    def _sample_despite_losses(self) -> None:
        losses: list[int] = []
        while True:
            try:
                return self._continue_from_checkpoint()
            except ActorLostError as error:
                self._committer.wait()
                self._committer.discard()
                if self._control.cause:
                    return None
                losses.append(self._writer.commit.sweeps)
                if losses.count(losses[-1]) == _MOST_LOSSES:
                    raise QfarayError(f"{error}, {_MOST_LOSSES} times in a row") from None
                _log.warning("%s. Replacing it and going back to sweep %d", error, losses[-1])

    def _continue_from_checkpoint(self) -> None:
        snapshot = self._writer.restore()
        draws = self._writer.commit.draws
        if is_scheduled(draws) or (draws and self._writer.commit.ends[-1:] == [draws]):
            self._ensure_check(last=draws >= self._goal.last_draw)
        if self._at_end() or self._control.cause:
            return
        team = self._assemble(snapshot)
        del snapshot
        with self._control.deferring():
            self._sample(team)
            self._committer.wait()

    def _assemble(self, snapshot: Snapshot | None) -> Team:
        model, schema, runtime = self._model, self._writer.schema, self._session.runtime
        with self._progress.if_slow("compiling the sampler", "half a minute, once a machine"):
            model.compile()
        snapshot = snapshot and self._migrated(snapshot)
        cpus = runtime.start()
        cpus = min(cpus, self._session.most_cpus or cpus)
        partition = choose_partition(model.block_seconds, schema.chains, cpus, self._session.shards)
        _log.debug("%d groups of chains by %d shards", len(partition.groups), len(partition.shards))
        return Team(runtime, partition, model, schema, self._schedule, snapshot)

    def _migrated(self, snapshot: Snapshot) -> Snapshot:
        """The checkpoint in today's form. The model converts one that an earlier release wrote."""
        snapshot = snapshot._replace(state=self._model.migrate(snapshot.state))
        needed = {SHARD + name for name in self._model.state_dimensions}
        if missing := sorted(needed - set(snapshot.state)):
            raise QfarayError(
                f"the checkpoint of {self._writer.files.label} is that of another sampler, and "
                f"lacks {', '.join(missing)}. Resume it with the qfaray named in its run.json"
            )
        return snapshot

    def _sample(self, team: Team) -> None:
        schedule, committer = self._schedule, self._committer
        sweeps, batch = self._writer.commit.sweeps, 1
        self._show(sweeps)
        while True:
            checked = min(next_check(schedule.draws_after(sweeps)), self._goal.last_draw)
            stop = min(sweeps + batch, schedule.sweeps_for(checked))
            began = time.monotonic()
            committer.collect(self._finite(team.advance(range(sweeps, stop))))
            rate = (stop - sweeps) / max(time.monotonic() - began, 1e-6)
            seconds = BATCH_SECONDS if stop > schedule.warmup else _WARM_UP_BATCH_SECONDS
            sweeps, batch = stop, max(1, min(2 * batch, int(seconds * rate)))
            self._show(sweeps)
            draws = schedule.draws_after(sweeps)
            ending = draws == self._goal.last_draw or self._control.cause is not None
            committing = ending or draws == checked or committer.due
            if committing or committer.idle:
                committer.wait()
                if self._converged() or self._stuck():
                    return
            if committing:
                committer.commit(team, sweeps, draws, check=draws == checked)
            if ending:
                return

    def _finite(self, draws: Arrays) -> Arrays:
        for name in self._model.global_variables:
            if not np.isfinite(draws[name]).all():
                raise QfarayError(
                    f"the sampler reached a value of {name} that is not finite. "
                    "Check that the priors suit the scale of the data"
                )
        return draws

    def _checked(self) -> bool:
        """Whether the latest check is of the committed draws, and by today's thresholds."""
        commit = self._writer.commit
        check = commit.check or {"draws": None}
        return check["draws"] == commit.draws and check["thresholds"] == self._goal.thresholds

    def _ensure_check(self, *, last: bool) -> None:
        if not self._checked():
            self._session.runtime.start()
            self._committer.check(last=last)

    def _converged(self) -> bool:
        check = self._writer.commit.check
        automatic = self._goal.draws is None
        return bool(automatic and check and self._checked() and check["thresholds_met"])

    def _stuck(self) -> bool:
        """Whether to end the run because its chains are stuck.

        The check after a cap on time does not count, or the run's end would depend on timing.
        """
        goal, check = self._goal, self._writer.commit.check
        if goal.draws or goal.keep_going or not (check and self._checked()):
            return False
        return bool(check.get("stuck")) and is_scheduled(check["draws"])

    def _at_end(self) -> bool:
        decided = self._converged() or self._stuck()
        return decided or self._writer.commit.draws >= self._goal.last_draw

    def _show(self, sweeps: int) -> None:
        schedule, check = self._schedule, self._writer.commit.check
        warmup, draws = schedule.warmup, schedule.draws_after(sweeps)
        phase = f"{SAMPLING}, {draws:,} draws"
        if sweeps < warmup:
            phase = f"{WARMING_UP}, sweep {sweeps:,} of {warmup:,}"
        elif check and check["max_r_hat"] and check["min_ess_bulk"]:
            phase += f", R-hat {check['max_r_hat']:.3f}, ESS {check['min_ess_bulk']:,.0f}"
            phase += ", the chains disagree" * bool(check.get("apart"))
        if end := final_draws(self._goal, check, draws):
            end = Forecast(*(schedule.sweeps_for(int(each)) for each in end))
        allowed = self._control.seconds_left
        self._progress.show(phase, sweeps, end, warmup=warmup, most_seconds=allowed)
