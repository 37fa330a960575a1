"""Sorts blocks into reads, such as two wavelengths, and takes one. Reads are never merged."""

import re
import shlex
from collections.abc import Sequence
from dataclasses import replace

from qfaray.errors import InputError
from qfaray.screens.reading import Reading, counted
from qfaray.screens.tables.headers import listed
from qfaray.screens.wide.shapes import Block, groups_of, moment

# What instruments' software calls the values that it works out from a read.
_DERIVED = re.compile(
    r"blank|correct|based on|average|mean|normali[sz]|smooth|subtract|reduc|ratio|delta", re.I
)
_LOOP_NUMBER = re.compile(r"^read ?\d+\W*|[_ -]\d$|(?<=label)\d$", re.I)  # as in OD600_2
_DENSITY = re.compile(r"od|abs|\b(5[4-9]|6[0-6])\d\b", re.I)


def choose_read(where: str, titles: Sequence[str], reading: Reading) -> str:
    """The title that --read names or, without it, the only one that is not derived from another."""
    chosen = _matching(where, titles, reading)
    if len(chosen) > 1:
        raise _several(where, chosen, reading)
    _note_choice(chosen, titles, reading)
    return chosen[0]


def choose_blocks(where: str, blocks: list[Block], reading: Reading) -> list[Block]:
    """The blocks of one read of each plate, with any later loops of that read."""
    reads = _reads([part for block in blocks for part in _by_label(block)])

    def fit_together(titles: Sequence[str]) -> bool:
        taken = [block for title in titles for block in reads[title]]
        return all(_adds_to(taken[:at], block) for at, block in enumerate(taken))

    def with_loops(title: str) -> list[str]:
        """The title and those that add a loop's number to it, if they follow each other."""
        own = [other for other in reads if title in (other, _LOOP_NUMBER.sub("", other))]
        return own if len(own) > 1 and fit_together(own) else [title]

    chosen = _matching(where, list(reads), reading)
    chosen = with_loops(chosen[0]) if len(chosen) == 1 else chosen
    if len(chosen) > 1:
        bare = [_LOOP_NUMBER.sub("", title) for title in chosen]
        apart = _one_for_each_plate({title: reads[title][0].plate for title in chosen})
        if not (fit_together(chosen) and (reading.options.read or apart or len(set(bare)) == 1)):
            joined = [name for name in bare if len(with_loops(name)) > 1]
            raise _several(where, chosen, reading, joined)
    _note_choice(chosen, list(reads), reading)
    taken = [block for title in chosen for block in reads[title]]
    if lost := len({str(b.plate) for b in blocks} - {str(b.plate) for b in taken}):
        reading.warn(f"left out {counted(lost, 'plate')} of {where} with no read {listed(chosen)}")
    return taken


def _one_for_each_plate(plates: dict[str, dict[str, str]]) -> bool:
    """Whether reads that seem to be of one kind are each of another plate, which the file names."""
    kinds = {(bool(_DENSITY.search(title)), *marks) for title, marks in plates.items()}
    return len(kinds) == 1 and len(set(map(str, plates.values()))) == len(plates)


def _matching(where: str, titles: Sequence[str], reading: Reading) -> list[str]:
    if (wanted := reading.options.read) is not None:
        part = " ".join(wanted.casefold().split())
        exact = [title for title in titles if title.casefold() == part]
        if not (found := exact or [title for title in titles if part in title.casefold()]):
            raise InputError(f"{where}: --read {wanted!r} matches none of {listed(titles)}")
        titles = found
    return [title for title in titles if not _DERIVED.search(title)] or list(titles)


def _several(
    where: str, titles: Sequence[str], reading: Reading, joined: Sequence[str] = ()
) -> InputError:
    """`joined` has the names under which --read takes all loops of a read."""
    example = next(filter(_DENSITY.search, [*joined, *titles]), [*joined, *titles][0])
    restart = ""
    if not joined and len({_LOOP_NUMBER.sub("", title) for title in titles}) < len(titles):
        restart = (
            " If one goes on from another and its clock starts again, put each one's Start Time "
            "on a line above it, so that they can be joined."
        )
    matching = f" that match --read {reading.options.read!r}" if reading.options.read else ""
    return InputError(
        f"{where}: holds {len(titles)} reads{matching}: {listed(titles)}. Choose the one that "
        f"measures growth by part of its title, as in --read {shlex.quote(example)}.{restart}"
    )


def _note_choice(chosen: list[str], titles: Sequence[str], reading: Reading) -> None:
    if others := [title for title in titles if title not in chosen]:
        hint = "" if reading.options.read else ", which --read can choose"
        reading.record(f"took the read {listed(chosen)}, and left out {listed(others)}{hint}")


def _by_label(block: Block) -> list[Block]:
    """A block with a column of reads, as a block for each."""
    for axis, labels in (("times", block.by_time), ("curves", block.by_curve)):
        if "read" in labels:
            reads = groups_of(labels.pop("read"))
            return [replace(block.part(**{axis: own}), title=name) for name, own in reads.items()]
    return [block]


def _reads(blocks: list[Block]) -> dict[str, list[Block]]:
    """A block joins the read of its title, or the last, by adding wells, a plate or later times."""
    reads: dict[str, list[Block]] = {}
    last = ""
    for block in blocks:
        title = block.title or last
        if title not in reads or not _adds_to(reads[title], block):
            title = block.title or f"block {len(reads) + 1}"
            title += f" ({len(reads) + 1})" if title in reads else ""
        reads.setdefault(title, []).append(block)
        last = title
    return reads


def _adds_to(earlier: list[Block], block: Block) -> bool:
    """Whether a block has another plate, other wells or later times than each earlier one."""
    names, start = set(block.names()), min(_moments(block))
    return all(
        other.plate != block.plate
        or names.isdisjoint(other.names())
        or max(_moments(other)) < start
        for other in reversed(earlier[-400:])
    )


def _moments(block: Block) -> list[tuple[float, str]]:
    """The first and last times, in a form that sorts."""
    return [moment(block.by_time["time"][at]) for at in (0, -1)]
