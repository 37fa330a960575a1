"""Commits: data first, the record last, and only under names that no other writer uses."""

import contextlib
import itertools
import logging
import re
import time
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from qfaray.store import chunks, retries
from qfaray.store.bundles import Arrays, Bundle, write_bundle
from qfaray.store.commits import (
    FOLDERS,
    IF_LOST,
    PUT_BACK,
    Commit,
    bundle_name,
    commit_name,
    find_commit,
    names_in,
)
from qfaray.store.documents import Document, plain
from qfaray.store.draws import Draws
from qfaray.store.files import DamageError, Files, MissingError, StoreError
from qfaray.store.lease import Lease
from qfaray.store.manifest import read_manifest
from qfaray.store.publishing import chunk_files, metadata_files
from qfaray.store.schema import Schema

_log = logging.getLogger(__name__)
_MOST_FAILED_DELETIONS = 3  # in one folder at one commit
_OWNER = re.compile(r"(\d+)-\d+\.")


class Snapshot(NamedTuple):
    """All that is needed to continue. `moments` has each variable's NAME_mean and NAME_squares."""

    state: Arrays
    moments: Arrays


def commit_to_continue(files: Files) -> Commit:
    """The commit from which a new writer goes on. Raises DamageError if a later one is missing."""
    commit, loss = find_commit(files)
    if loss and not loss.can_go_back:
        raise DamageError(loss.message)
    return commit


def sound_checkpoint(files: Files, commit: Commit) -> tuple[Snapshot | None, DamageError | None]:
    """The newest sound checkpoint, or None for the start, and the damage of one that was skipped.

    A checkpoint that is missing is not skipped, since it may yet arrive.
    """
    skipped = None
    for checkpoint in commit.checkpoints:
        try:
            state, moments = (
                dict(Bundle(files, bundle_name(folder, checkpoint)))
                for folder in ("checkpoints", "moments")
            )
            return Snapshot(state, moments), skipped
        except DamageError as error:
            if skipped:
                raise DamageError(f"{skipped}, and {error}, so the run cannot be resumed") from None
            if isinstance(error, MissingError):
                raise MissingError(f"{error}. {PUT_BACK}. {IF_LOST}") from None
            skipped = error
    return None, skipped


class Writer:
    """Adds to a run, or to one stage of a run. One thread may use it at a time."""

    def __init__(self, files: Files, lease: Lease) -> None:
        self.files, self._lease = files.guarded(lease.verify), lease
        self._warned = False
        self.schema = Schema.from_document(read_manifest(files)["schema"])
        self.commit = commit_to_continue(files)
        self._number = 0
        self._began = time.monotonic() - self.commit.seconds
        self._set_aside({"name": n} for n in names_in(files, "draws") if n > self.commit.name)
        if not self.commit.name:
            self._record()  # a new run gets two records, which `find_commit` needs to see a loss
        self._record()  # readers now ignore anything that an earlier writer still commits

    def restore(self) -> Snapshot | None:
        """The newest sound checkpoint, to which the run goes back; None for the very start."""
        snapshot, skipped = sound_checkpoint(self.files, self.commit)
        if skipped:
            _log.warning("%s. Going back to the checkpoint before it", skipped)
            self._go_back(self.commit.checkpoints[1:])
        return snapshot

    def add(
        self,
        sweeps: int,
        draws: int,
        new_draws: Arrays,
        snapshot: Snapshot,
        acceptance: Mapping[str, tuple[float, float]],
    ) -> None:
        """Commit the checkpoint after `sweeps` sweeps, with the draws since the one before.

        `acceptance` holds, for each move, the proposals accepted and tried since warm-up.
        """
        self._lease.verify()
        entry = {"name": self._next_name()}
        segments = self.commit.segments
        if draws > self.commit.draws:
            dimensions = {name: each.all_dimensions for name, each in self.schema.variables.items()}
            write_bundle(self.files, bundle_name("draws", entry), new_draws, dimensions)
            segments = [*segments, entry | {"start": self.commit.draws, "stop": draws}]
        for folder, arrays in (("checkpoints", snapshot.state), ("moments", snapshot.moments)):
            write_bundle(self.files, bundle_name(folder, entry), arrays, compressor=chunks.QUICK)
        checkpoint = entry | {"sweeps": sweeps, "draws": draws, "acceptance": plain(acceptance)}
        self._record(checkpoints=[checkpoint, *self.commit.checkpoints[:1]], segments=segments)
        self._publish_whole_chunks()

    def add_check(self, check: Document, summary: Document) -> None:
        """Commit the monitor's latest check, and its row of the history."""
        earlier = [row for row in self.commit.history if row["draws"] < check["draws"]]
        row = {"draws": check["draws"], "seconds": self.commit.seconds, **summary}
        self._record(check=plain(check), history=[*earlier, plain(row)])

    def publish(self) -> None:
        """Complete posterior/, so that it opens without qfaray."""
        draws = self.commit.draws
        self._publish_whole_chunks()
        self._record(ends=sorted({*self.commit.ends, draws}))
        if draws > self.commit.published:
            self._write_all(chunk_files(self._draws(), self.commit.published))
        self._lease.verify()
        self._write_all(metadata_files(self.files, self.schema, draws))

    def _write_all(self, contents: Iterable[tuple[str, bytes]]) -> None:
        for name, content in contents:
            self.files.write(name, content)

    def _set_aside(self, segments: Iterable[Document]) -> None:
        """Keep a copy of draws that are about to be sampled again, perhaps with other results."""
        for segment in segments:
            with contextlib.suppress(FileNotFoundError):
                content = self.files.read(bundle_name("draws", segment))
                self.files.write(bundle_name("superseded", segment), content)

    def _draws(self) -> Draws:
        return Draws(self.files, self.schema, self.commit)

    def _publish_whole_chunks(self) -> None:
        """Copy full chunks to posterior/. Any later writer would write the very same values."""
        whole = self.schema.chunk_start(self.commit.draws)
        for start in range(self.commit.published, whole, self.schema.chunk_draws):
            self._write_all(chunk_files(self._draws(), start))
        self.commit = replace(self.commit, published=whole)

    def _go_back(self, checkpoints: list[Document]) -> None:
        draws = checkpoints[0]["draws"] if checkpoints else 0
        check = self.commit.check
        self._set_aside(segment for segment in self.commit.segments if segment["stop"] > draws)
        self._record(
            checkpoints=checkpoints,
            segments=[segment for segment in self.commit.segments if segment["stop"] <= draws],
            published=min(self.commit.published, self.schema.chunk_start(draws)),
            check=check if check and check["draws"] <= draws else None,
            history=[row for row in self.commit.history if row["draws"] <= draws],
        )

    def _next_name(self) -> str:
        return commit_name(self._lease.number, self._number + 1)

    def _record(self, **changes: Any) -> None:
        previous, seconds = self.commit, time.monotonic() - self._began
        commit = replace(previous, name=self._next_name(), seconds=seconds, **changes)
        commit = replace(commit, segments=self._needed_segments(commit))
        commit.write(self.files)
        self.commit, self._number = commit, self._number + 1
        self._lease.verify()
        self._delete_all_but(commit.files() | previous.files())

    def _needed_segments(self, commit: Commit) -> list[Document]:
        """The segments to keep: those of any chunk under posterior/ that cannot be relied on.

        That is a chunk that is unwritten, that a return to the older checkpoint would sample again,
        or in which the run once ended. An old writer's short copy of the last kind may arrive after
        the run was extended, and replace the full chunk.
        """
        start, length = self.schema.chunk_start, self.schema.chunk_draws
        fallback = commit.checkpoints[-1]["draws"] if commit.checkpoints else 0
        settled = min(commit.published, start(fallback))
        parts = [start(end) for end in commit.ends if end % length]
        return [
            segment
            for segment in commit.segments
            if segment["stop"] > settled
            or any(segment["start"] < part + length and part < segment["stop"] for part in parts)
        ]

    def _delete_all_but(self, needed: set[str]) -> None:
        """Clean-up is best effort: what cannot be deleted now is tried at the next commit."""
        failures: list[StoreError] = []
        with retries.at_most(0):
            for folder in FOLDERS:
                failures += itertools.islice(self._delete(folder, needed), _MOST_FAILED_DELETIONS)
        if failures and not self._warned:
            self._warned = True
            _log.warning("%s. Old files stay until they can be deleted", failures[0])

    def _delete(self, folder: str, needed: set[str]) -> Iterator[StoreError]:
        """Newest first, so that files which can never be deleted hold up no others."""
        try:
            names = self.files.names(folder)
        except StoreError as error:
            yield error
            return
        for name in reversed(names):
            owner = _OWNER.match(name)
            if f"{folder}/{name}" not in needed and owner and int(owner[1]) <= self._lease.number:
                try:
                    self.files.delete(f"{folder}/{name}")
                except StoreError as error:
                    yield error
