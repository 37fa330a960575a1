"""Checks a run's files against their checksums, and against the records that name them."""

import contextlib
import itertools
import json
import math
from collections.abc import Callable, Iterator
from functools import partial

from qfaray.errors import QfarayError
from qfaray.store import chunks, lease
from qfaray.store.bundles import Bundle
from qfaray.store.commits import PUT_BACK, Commit, bundle_name, names_in
from qfaray.store.documents import read_document
from qfaray.store.draws import Draws, chunk_name, read_chunk
from qfaray.store.files import DamageError, Files, MissingError, OutageError
from qfaray.store.manifest import OBSERVATIONS, holds_run, read_manifest, stage_files
from qfaray.store.publishing import chunk_files, metadata_files
from qfaray.store.reader import StoredRun, shortfall
from qfaray.store.schema import Schema
from qfaray.store.writer import commit_to_continue, sound_checkpoint

# A check raises a QfarayError that names a file, if that file is missing or damaged.
Check = Callable[[], object]


def require_whole(files: Files) -> None:
    """Raise an error that names the file, unless a new writer can go on and lose nothing.

    In a bucket, chunks of draws are only listed, since objects are never cut short there.
    """
    writer, stage, newest = lease.latest_writer(files), None, Commit()
    for place in _stages(files):
        commit = commit_to_continue(place)
        sound_checkpoint(place, commit)
        for check in _checks_of_draws(place, commit, read_chunks=files.local):
            try:
                check()
            except DamageError as error:
                raise DamageError(f"{error}. {PUT_BACK}") from None
        if commit.name:
            stage, newest = place.name, commit
    order = read_manifest(files).get("stages", [])
    if writer and (missing := shortfall(files, order, writer, stage, newest)):
        raise MissingError(missing)


def find_problems(files: Files) -> list[str]:
    """A sentence for each file of the run that is missing or damaged. It may be running."""
    problems: list[str] = []
    with _noting(problems):
        places, state = _stages(files), None
        with _noting(problems):
            status = StoredRun(files).status()
            if (state := status["state"]) == lease.DAMAGED:
                problems.append(status["cause"])
        for place in places:
            with _noting(problems):
                problems += _problems_of(place, state)
    return list(dict.fromkeys(problems))


@contextlib.contextmanager
def _noting(problems: list[str]) -> Iterator[None]:
    try:
        yield
    except OutageError:
        raise
    except QfarayError as error:
        problems.append(str(error))


def _stages(files: Files) -> list[Files]:
    """The run itself, or its stages. The last stage is created only when its turn has come."""
    if not (names := read_manifest(files).get("stages")):
        return [files]
    *first, last = (stage_files(files, name) for name in names)
    for stage in first:
        if not stage.names():
            raise MissingError(f"{stage.label} is missing or empty. {PUT_BACK}")
    return first + [last] * holds_run(last)


def _problems_of(files: Files, state: str | None) -> list[str]:
    commit, problems = Commit.latest(files), list[str]()
    for check in _checks_of_draws(files, commit, read_chunks=True):
        with _noting(problems):
            check()
    for folder, checkpoint in itertools.product(("checkpoints", "moments"), commit.checkpoints):
        with _noting(problems):
            _check_bundle(files, bundle_name(folder, checkpoint))
    for name in names_in(files, "commits"):
        with _noting(problems), contextlib.suppress(FileNotFoundError):
            read_document(files, f"commits/{name}.json")
    if not problems and state in (lease.FINISHED, lease.STOPPED) and commit.draws in commit.ends:
        problems += _problems_of_plain_view(files, commit)
    # A live writer deletes the files that its newer commits no longer name.
    obsolete = commit.files() - Commit.latest(files).files()
    return [text for text in problems if not any(name in text for name in obsolete)]


def _checks_of_draws(files: Files, commit: Commit, *, read_chunks: bool) -> Iterator[Check]:
    """A check for the observations, and for each file that holds committed draws."""
    schema = Schema.from_document(read_manifest(files)["schema"])
    for name in (OBSERVATIONS, *(bundle_name("draws", each) for each in commit.segments)):
        yield partial(_check_bundle, files, name)
    rows = range(commit.published // schema.chunk_draws)
    for name, variable in schema.variables.items() if rows else ():
        listed = set() if read_chunks else set(files.names(f"posterior/{name}"))
        columns = range(math.ceil((variable.shape or [1])[0] / schema.chunk_width))
        for row, column in itertools.product(rows, columns):
            if chunk_name(schema, name, row, column).rpartition("/")[2] not in listed:
                yield partial(read_chunk, files, schema, name, row, column)


def _check_bundle(files: Files, name: str) -> None:
    Bundle(files, name).check()


def _problems_of_plain_view(files: Files, commit: Commit) -> Iterator[str]:
    """Compare the files that only other programs read with what a writer would put there.

    A chunk in which the run once ended is among them, since a copy may hold its short version.
    """
    schema = Schema.from_document(read_manifest(files)["schema"])
    draws = Draws(files, schema, commit)
    starts = {schema.chunk_start(end) for end in commit.ends if end % schema.chunk_draws}
    expected = [chunk_files(draws, start) for start in sorted(starts) if start < commit.draws]
    for name, content in itertools.chain(*expected, metadata_files(files, schema, commit.draws)):
        decode: Callable[[bytes], object] = json.loads if name.endswith(".json") else chunks.unpack
        try:
            how = "" if decode(files.read(name)) == decode(content) else "out of date"
        except FileNotFoundError:
            how = "missing"
        except ValueError:
            how = "damaged"
        if how:
            yield f"{files.label}/{name} is {how}. Only programs other than qfaray read it"
