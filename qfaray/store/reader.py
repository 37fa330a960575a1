"""A run as any process sees it, at any moment. Reading writes nothing.

xarray and pandas are imported where they are used, so that `status` answers quickly.
"""

from typing import TYPE_CHECKING, Any, Self

from qfaray.errors import InputError, QfarayError
from qfaray.store import lease
from qfaray.store.bundles import Bundle
from qfaray.store.commits import PUT_BACK, Commit, bundle_name, find_commit, following
from qfaray.store.documents import Document
from qfaray.store.draws import Draws
from qfaray.store.files import DamageError, Files, MissingError
from qfaray.store.manifest import (
    follow_pointer,
    read_manifest,
    read_observations,
    runs_of_analysis,
    stage_files,
)
from qfaray.store.publishing import coordinates
from qfaray.store.schema import Schema
from qfaray.store.turns import is_waiting
from qfaray.vocabulary import Location

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

HISTORY_COLUMNS = (
    "draws",
    "seconds",
    "max_r_hat",
    "min_ess_bulk",
    "min_ess_tail",
    "probability_mcse",
    "thresholds_met",
)


class NoDrawsError(QfarayError):
    """The run has committed no draws yet."""


class StoredRun:
    """Each call reads the latest commit. A run with stages answers for its last stage."""

    def __init__(self, location: Location | Files) -> None:
        self._files = location if isinstance(location, Files) else Files(location)
        self._place, self._condition = self._files, None
        try:
            self._manifest = read_manifest(self._files)
        except InputError:
            if len(runs := runs_of_analysis(self._files)) == 1:  # the analysis stands for that run
                self._place = runs[0]
            self._files, self._condition = follow_pointer(self._place)
            if not (self._condition or len(runs) == 1):
                raise
            self._manifest = read_manifest(self._files)

    @property
    def path(self) -> str:
        """Where the run is, as it was given, without any credentials."""
        return self._place.label

    @property
    def condition(self) -> str | None:
        """The one condition of a shared run that this stands for, as a query of an analysis."""
        return self._condition

    @property
    def model(self) -> str:
        return self._manifest["model"]

    @property
    def settings(self) -> dict[str, Any]:
        """What the run was started with, including `priors` and `versions`."""
        return self._manifest["settings"]

    @property
    def stages(self) -> dict[str, Self]:
        """The stages that have begun, in order."""
        places = {name: stage_files(self._files, name) for name in self._manifest.get("stages", ())}
        begun = [name for name, at in places.items() if find_commit(at) != (Commit(), None)]
        for name, later in zip(places, begun, strict=False):
            if name != later and not Commit.latest(places[name]).name:
                raise MissingError(f"{places[name].label} is missing or incomplete. {PUT_BACK}")
        return {name: type(self)(places[name]) for name in list(places)[: len(begun)]}

    def status(self) -> dict[str, Any]:
        """Return the state, the progress and the monitor's latest check, in JSON's types."""
        own_stage, order = self._manifest.get("stage"), self._manifest.get("stages", [])
        # The writer first: the commit that is read after a finished writer is its last.
        writer = lease.latest_writer(self._root()) or {"state": lease.STOPPED, "number": 0}
        parts: list[tuple[Any, StoredRun]] = [*self.stages.items()] or [(own_stage, self)]
        commits, losses = zip(*(find_commit(run._files) for _, run in parts), strict=True)
        (stage, current), commit = parts[-1], commits[-1]
        met = [each.check["thresholds_met"] for each in commits if each.check]
        if own_stage and own_stage != next(reversed(StoredRun(self._root()).stages), own_stage):
            writer = writer | {"state": lease.FINISHED, "cause": None}
        elif missing := shortfall(self._files, order, writer, stage, commit):
            writer = writer | {"state": lease.DAMAGED, "cause": missing}
        elif writer["state"] not in lease.LIVE and is_waiting(self._root(), writer["number"]):
            writer = writer | {"state": lease.WAITING, "cause": None}
        if loss := next(filter(None, losses), None):
            writer = writer | {"state": lease.DAMAGED, "cause": loss.message}
        state, live = writer["state"], writer["state"] in lease.LIVE
        if live:
            state = lease.SAMPLING if commit.draws else lease.WARMING_UP
        progress = writer.get("progress", {}) if live and writer.get("stage") == stage else {}
        return {
            "state": state,
            "cause": writer.get("cause"),
            "model": self.model,
            "stage": stage,
            "chains": self.settings["chains"],
            "draws": commit.draws,
            "thresholds_met": sum(met) == len(order or [stage]),
            "sweeps": progress.get("sweeps", commit.sweeps),
            "warmup": current.settings["warmup"],
            "seconds": sum(each.seconds for each in commits),
            "sweeps_per_second": progress.get("sweeps_per_second"),
            "seconds_left": progress.get("seconds_left"),
            "seconds_left_range": progress.get("seconds_left_range"),
            "goal": writer.get("goal", self.settings["goal"]),
            "check": commit.check,
            "acceptance": commit.acceptance,
        }

    def observations(self) -> "xr.Dataset":
        """Return the validated observations that the model fits."""
        return read_observations(self._last()._files)

    def posterior(self) -> "xr.Dataset":
        """Return the committed draws, read when they are used. Later commits do not add to them."""
        from qfaray.store.lazy import lazy_dataset

        files, schema, commit = self._committed()
        labels = coordinates(files, schema, commit.draws)
        dataset = lazy_dataset(Draws(files, schema, commit), labels)
        return dataset.assign_attrs(model=self.model, chains=schema.chains, draws=commit.draws)

    def moments(self) -> "xr.Dataset":
        """Return each chain's NAME_mean and NAME_variance over all draws, thinned or not."""
        import xarray as xr

        files, schema, commit = self._committed()
        commit, sums = following(
            files, commit, lambda at: dict(Bundle(files, bundle_name("moments", at.checkpoints[0])))
        )
        moments = {}
        for name, variable in schema.variables.items():
            dimensions = ("chain", *variable.dimensions)
            moments[f"{name}_mean"] = (dimensions, sums[f"{name}_mean"])
            moments[f"{name}_variance"] = (dimensions, sums[f"{name}_squares"] / commit.draws)
        dataset = xr.Dataset(moments, attrs={"chains": schema.chains, "draws": commit.draws})
        labels = coordinates(files, schema, commit.draws)
        return dataset.assign_coords({name: labels[str(name)] for name in dataset.dims})

    def history(self) -> "pd.DataFrame":
        """Return a table with a row for each of the monitor's checks."""
        import pandas as pd

        try:
            rows = Commit.latest(self._last()._files).history
        except NoDrawsError:
            rows = []
        types = dict.fromkeys(HISTORY_COLUMNS, "float64")
        frame = pd.DataFrame(rows, columns=list(HISTORY_COLUMNS))
        return frame.astype(types | {"draws": "int64", "thresholds_met": "bool"})

    def _root(self) -> Files:
        """Where the lease is: the stages of a run share one."""
        return self._files.parent().parent() if self._manifest.get("stage") else self._files

    def _last(self) -> Self:
        if "stages" not in self._manifest:
            return self
        last = self._manifest["stages"][-1]
        if (run := self.stages.get(last)) is None:
            raise self._no_draws(f"its last stage, {last}, has not begun")
        return run

    def _committed(self) -> tuple[Files, Schema, Commit]:
        run = self._last()
        commit = Commit.latest(run._files)
        if not commit.draws:
            raise self._no_draws("it has not got past warm-up")
        return run._files, Schema.from_document(run._manifest["schema"]), commit

    def _no_draws(self, reason: str) -> QfarayError:
        status: Document = self.status()
        if status["state"] == lease.DAMAGED:
            return DamageError(status["cause"])
        stage = f" in the stage {status['stage']}" if status["stage"] else ""
        return NoDrawsError(
            f"{self.path} has no draws yet: {reason} "
            f"({status['state']}{stage}, at sweep {status['sweeps']:,})"
        )


def shortfall(
    files: Files, stages: list[str], writer: Document, stage: str | None, commit: Commit
) -> str | None:
    """What is missing, if the writer's record tells of more than the run's files hold.

    `stage` is the last of the run's `stages` that has begun, and `commit` is its newest.
    """
    finished = writer["state"] == lease.FINISHED
    later = stages[stages.index(stage) + 1 :] if stage in stages else stages
    if later and (finished or writer.get("stage") in later):
        return f"{stage_files(files, later[0]).label} is missing or incomplete. {PUT_BACK}"
    if not finished or commit.writer > writer["number"]:
        return None
    draws = writer.get("goal", {}).get("draws")
    if commit.draws == draws if draws else commit.check and commit.check["thresholds_met"]:
        return None
    place = stage_files(files, stages[-1]) if stages else files
    return f"{place.label}/commits lacks the record with which the run finished. {PUT_BACK}"
