"""Checks that a run or an analysis is complete and undamaged."""

import gzip
import zlib
from collections.abc import Iterator

from qfaray.errors import InputError
from qfaray.store.files import DamageError, Files
from qfaray.store.manifest import follow_pointer, holds_run, is_analysis, read_manifest, runs_in
from qfaray.store.verification import find_problems
from qfaray.vocabulary import Location


def verify(run: Location) -> list[str]:
    """A sentence for each missing or damaged file of a run or an analysis, so none if it is whole.

    A folder that is neither raises InputError.
    """
    files = Files(run)
    if holds_run(files):
        return find_problems(follow_pointer(files)[0])
    if not (is_analysis(files) or runs_in(files)):
        read_manifest(files)  # which says what is there instead
    return list(_problems_of_analysis(run))


def _problems_of_analysis(run: Location) -> Iterator[str]:
    """The report and the tables are not checked, since `resume` writes them again."""
    from qfaray.workflow.analyses.folder import AnalysisFolder

    folder = AnalysisFolder(run)
    files = folder.files
    try:
        queries = folder.queries()
    except InputError as error:
        queries = []
        yield str(error)
    yield from (f"{folder.run(n).label} is missing" for n in queries if folder.was_removed(n))
    places = [folder.run(name) for name in queries if not folder.was_removed(name)]
    runs = {}
    for place in [*places, *folder.unlisted_runs(queries)]:
        try:
            stored = follow_pointer(place)[0]
            runs[stored.name] = stored
        except DamageError as error:
            yield str(error)
    for stored in runs.values():
        yield from find_problems(stored)
    for name in folder.copied_inputs() if queries else ():
        try:
            if not gzip.decompress(files.read(name)):
                yield f"{files.label}/{name} is empty"
        except FileNotFoundError:
            yield f"{files.label}/{name} is missing"
        except (OSError, EOFError, zlib.error):
            yield f"{files.label}/{name} is damaged"
