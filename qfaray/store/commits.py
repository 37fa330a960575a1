"""The commit record: all that readers trust about a run's draws, checkpoints and checks."""

import logging
import re
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from typing import Self, TypeVar

from qfaray.store.documents import Document, read_document, write_document
from qfaray.store.files import DamageError, Files

_log = logging.getLogger(__name__)
_RECORD = re.compile(r"\d+-\d+\.json")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Commit:
    """`name` is WRITER-NUMBER, as are the names of the files that a commit adds."""

    name: str = ""
    seconds: float = 0.0
    checkpoints: list[Document] = field(default_factory=list)  # name, sweeps, draws; newest first
    segments: list[Document] = field(default_factory=list)  # name, start, stop
    published: int = 0  # draws that lie in whole chunks under posterior/
    ends: list[int] = field(default_factory=list)  # draws at which a part chunk was written there
    check: Document | None = None
    history: list[Document] = field(default_factory=list)

    @property
    def draws(self) -> int:
        return self.checkpoints[0]["draws"] if self.checkpoints else 0

    @property
    def sweeps(self) -> int:
        return self.checkpoints[0]["sweeps"] if self.checkpoints else 0

    def files(self) -> set[str]:
        """This record and the files that it refers to, apart from those under posterior/."""
        names = {f"commits/{self.name}.json"}
        names.update(bundle_name("draws", segment) for segment in self.segments)
        for folder in ("checkpoints", "moments"):
            names.update(bundle_name(folder, checkpoint) for checkpoint in self.checkpoints)
        return names

    def write(self, files: Files) -> None:
        write_document(files, f"commits/{self.name}.json", asdict(self))

    @classmethod
    def latest(cls, files: Files) -> Self:
        """The newest sound record of the newest writer; an empty one if there is none yet."""
        listed = None
        while listed != (listed := _records(files)):  # the writer may delete what was listed
            for name in listed:
                try:
                    return cls(**read_document(files, f"commits/{name}"))
                except FileNotFoundError:
                    break
                except DamageError as error:
                    _log.warning("%s. Trying the commit before it", error)
        if listed:
            raise DamageError(f"{files.label}/commits holds no sound commit record")
        return cls()


def _records(files: Files) -> list[str]:
    return [name for name in reversed(files.names("commits")) if _RECORD.fullmatch(name)]


def bundle_name(folder: str, entry: Document) -> str:
    return f"{folder}/{entry['name']}.zarr.zip"


def following(
    files: Files, commit: Commit, read: Callable[[Commit], Result]
) -> tuple[Commit, Result]:
    """Read from `commit`, or from a later one if the writer has since deleted its files."""
    while True:
        try:
            return commit, read(commit)
        except DamageError:
            latest = Commit.latest(files)
            if latest.name == commit.name:
                raise
            commit = latest
