"""The commit record: all that readers trust about a run's draws, checkpoints and checks."""

import logging
import re
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from typing import NamedTuple, TypeVar

from qfaray.store.documents import Document, read_document, write_document
from qfaray.store.files import DamageError, Files

_log = logging.getLogger(__name__)
_FILE = re.compile(r"(\d+-\d+)\.(json|zarr\.zip)")
FOLDERS = ("commits", "draws", "checkpoints", "moments")  # whose files are named for a commit
PUT_BACK = "Put it back, or let the copy or sync finish"
IF_LOST = (
    "If it is lost for good, create an empty file of that name, and `qfaray resume` samples again "
    "from the checkpoint before it"
)
Result = TypeVar("Result")


@dataclass(frozen=True)
class Commit:
    """`name` is WRITER-NUMBER, as are the names of the files that a commit adds."""

    name: str = ""
    seconds: float = 0.0
    # Newest first. Each has a name, sweeps, draws and, after release 1.1.0, acceptance.
    checkpoints: list[Document] = field(default_factory=list)
    segments: list[Document] = field(default_factory=list)  # name, start, stop
    published: int = 0  # draws that lie in whole chunks under posterior/
    ends: list[int] = field(default_factory=list)  # numbers of draws at which the run has ended
    check: Document | None = None
    history: list[Document] = field(default_factory=list)

    @property
    def writer(self) -> int:
        return int(self.name.partition("-")[0] or 0)

    @property
    def number(self) -> int:
        return int(self.name.partition("-")[2] or 0)

    @property
    def draws(self) -> int:
        return self.checkpoints[0]["draws"] if self.checkpoints else 0

    @property
    def sweeps(self) -> int:
        return self.checkpoints[0]["sweeps"] if self.checkpoints else 0

    @property
    def acceptance(self) -> dict[str, float]:
        """The share of proposals accepted since warm-up, for each move that has been tried."""
        counts = self.checkpoints[0].get("acceptance", {}) if self.checkpoints else {}
        return {move: accepted / tried for move, (accepted, tried) in counts.items() if tried}

    def files(self) -> set[str]:
        """This record and the files that it refers to, apart from those under posterior/."""
        names = {f"commits/{self.name}.json"}
        names.update(bundle_name("draws", segment) for segment in self.segments)
        for folder in ("checkpoints", "moments"):
            names.update(bundle_name(folder, checkpoint) for checkpoint in self.checkpoints)
        return names

    def write(self, files: Files) -> None:
        write_document(files, f"commits/{self.name}.json", asdict(self))

    @staticmethod
    def latest(files: Files) -> "Commit":
        """The newest record, or an empty one if there is none yet. A lost one is a DamageError."""
        commit, loss = find_commit(files)
        if loss:
            raise DamageError(loss.message)
        return commit


class Loss(NamedTuple):
    """Why the newest sound record cannot be the last that was written.

    `can_go_back` is true if only the very next record is lost, and it is there but damaged.
    """

    message: str
    can_go_back: bool = False


def find_commit(files: Files) -> tuple[Commit, Loss | None]:
    """The newest sound record, and the loss of a later one if the run's other files show that."""
    commit, loss = _find(files)
    return _find(files) if loss else (commit, loss)  # a listing may have raced with a commit


def _find(files: Files) -> tuple[Commit, Loss | None]:
    """Tell a lost record from a commit that a kill cut short. Both leave data without a record.

    A writer keeps its last two records. After a kill, both are there, and the data is named for
    the very next commit. If the newest record was lost instead, only one is left.
    """
    data = max(names_in(files, "checkpoints") + names_in(files, "draws"), default="")
    commit, records = _newest_sound(files)
    folder = f"{files.label}/commits"
    if not commit.name and (data or files.names("posterior")):
        what = f"{folder}/{records[0]}.json is damaged" if records else f"{folder} is missing"
        return commit, Loss(f"{what}, and no other record describes the run's draws. {PUT_BACK}")
    if data <= commit.name:
        return commit, None
    if data != commit_name(commit.writer, commit.number + 1):
        return commit, Loss(f"{folder}/{data}.json, or a later record, is missing. {PUT_BACK}")
    is_first = commit.number == 1 and not commit.checkpoints
    if is_first or records[-1] < commit.name:
        return commit, None
    if data in records:
        advice = "`qfaray resume` samples again from the commit before it"
        return commit, Loss(f"{folder}/{data}.json is damaged. {advice}", can_go_back=True)
    return commit, Loss(f"{folder}/{data}.json is missing. {PUT_BACK}. {IF_LOST}")


def _newest_sound(files: Files) -> tuple[Commit, list[str]]:
    """The newest record that passes its checksum, and the names of all records, newest first."""
    listed = None
    while listed != (listed := names_in(files, "commits")[::-1]):  # the writer deletes old ones
        for name in listed:
            try:
                return Commit(**read_document(files, f"commits/{name}.json")), listed
            except FileNotFoundError:
                break
            except DamageError as error:
                _log.warning("%s. Trying the commit before it", error)
    return Commit(), listed or []


def commit_name(writer: int, number: int) -> str:
    """WRITER-NUMBER, padded so that names sort in the order of their commits."""
    return f"{writer:06d}-{number:09d}"


def names_in(files: Files, folder: str) -> list[str]:
    """The sorted names of the commits that have a file in one of `FOLDERS`."""
    return [match[1] for name in files.names(folder) if (match := _FILE.fullmatch(name))]


def bundle_name(folder: str, entry: Document) -> str:
    return f"{folder}/{entry['name']}.zarr.zip"


def following(
    files: Files, commit: Commit, read: Callable[[Commit], Result]
) -> tuple[Commit, Result]:
    """Return a commit and `read` of it: `commit`, or a later one if its files have been deleted."""
    while True:
        try:
            return commit, read(commit)
        except DamageError:
            latest = Commit.latest(files)
            if latest.name == commit.name:
                raise
            commit = latest
