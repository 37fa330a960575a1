"""Patterns such as {plate}_{time}.csv, which say what the parts of files' names mean."""

import itertools
import re
import shlex
from collections.abc import Sequence

from qfaray.errors import InputError
from qfaray.screens.files.locations import stem
from qfaray.screens.tables.headers import UNITS, role_of

# What a file's name or a sample sheet can say of all the cultures in a table.
ORIGIN_LABELS = (
    *("plate", "master_plate", "replicate", "condition", "series", "dose", "treatment"),
    *("medium", "genetic_background", "screen", "library"),
)
TIMES = ("time", "timestamp")

_UNIT = f"(?:{'|'.join(sorted(UNITS, key=len, reverse=True))})"
_NUMBER = r"\d+(?:[.,]\d+)?"
_CLOCK = r"(?:[-_ T]{0,3}(\d\d)[-_.:h]?(\d\d)m?(?:[-_.:]?(\d\d)s?)?)?"
_DATE = re.compile(
    r"(?:((?:19|20)\d\d)[-_.]?([01]\d)[-_.]?([0-3]\d)"
    rf"|(\d\d[-.]\d\d[-.]\d\d(?:\d\d)?|\d\d[01]\d\d\d(?=[-_ T][0-2]\d[0-5]\d))){_CLOCK}"
)
_ELAPSED = rf"t?(?:{_NUMBER} ?{_UNIT})+|(?:days?|hours?)[-_ ]?{_NUMBER}"
_ANY_TIME = rf"{_DATE.pattern}|{_ELAPSED}|[tdh]?{_NUMBER}|\d\d[-_.:]\d\d(?:[-_.:]\d\d)?"
_EVIDENT_TIMES = (
    re.compile(rf"(?<!\d)(?:{_DATE.pattern})(?!\d)"),
    re.compile(rf"(?<![a-z\d.])(?:{_ELAPSED}|t\d+)(?![a-z\d])", re.IGNORECASE),
)
_ENDINGS = r"(?:\.[a-z]\w{1,6})*"


class NamePattern:
    """A name with {ROLE} for each part that means something, and * for any other text."""

    def __init__(self, text: str) -> None:
        self.headers: dict[str, str] = {}  # of each role, with the unit if it is a time
        self._roles: list[str] = []
        pieces = re.split(r"\{([^{}]*)\}", text.replace("\\", "/").removeprefix("./"))
        if re.search("[{}]", "".join(pieces[::2])):
            raise InputError(f"--files {text}: a brace has no partner")
        regex = _literal(pieces[0])
        for before, field, after in zip(pieces[::2], pieces[1::2], pieces[2::2], strict=False):
            if (role := role_of(field)) not in (*ORIGIN_LABELS, *TIMES):
                raise InputError(
                    f"--files {text}: {{{field}}} is none of time, date, "
                    f"{', '.join(ORIGIN_LABELS)}. Write * for a part of a name that means nothing."
                )
            beside = re.findall(r"^[a-z]+", after.lower()) + re.findall("[a-z]+$", before.lower())
            units = [word for word in beside if word in UNITS and role == "time"]
            self.headers[role] = f"{field} ({units[0]})" if units else field
            part = _ANY_TIME if role in TIMES else "[^/]+?"
            regex += f"(?P<field{len(self._roles)}>{part}){_literal(after)}"
            self._roles.append(role)
        self._regex = re.compile(f"(?:^|/){regex}{_ENDINGS}$", re.IGNORECASE)
        if set(TIMES) <= self.headers.keys():
            del self.headers["time"]  # It is the time of day, and joins the date.

    def match(self, path: str) -> dict[str, str] | None:
        """The text of each role in the end of `path`, or None if the pattern does not fit it."""
        if not (found := self._regex.search(path.replace("\\", "/"))):
            return None
        parts: dict[str, list[str]] = {}
        for number, role in enumerate(self._roles):
            parts.setdefault(role, []).append(found[f"field{number}"])
        if "time" in parts and "timestamp" in parts:
            parts["timestamp"] += parts.pop("time")
        return {
            role: _spelled_out("_".join(own)) if role in TIMES else "_".join(own)
            for role, own in parts.items()
        }


def _literal(text: str) -> str:
    return "[^/]*?".join(map(re.escape, text.split("*")))


def _spelled_out(time: str) -> str:
    """A time as a table would have it: "20240301-0930", "day3" and "t12" fit only into names."""
    if date := _DATE.fullmatch(time):
        day = date[4] or "-".join(date.groups()[:3])
        day = "-".join(re.findall("..", day)) if day.isdecimal() else day
        return day + (" " + ":".join(date.groups("00")[4:]) if date[5] else "")
    if found := re.fullmatch(rf"({_UNIT})[-_ ]?({_NUMBER})", time, re.IGNORECASE):
        return f"{found[2]} {found[1]}"
    return time.lstrip("tT")


def _shared_start(texts: Sequence[str]) -> str:
    columns = itertools.takewhile(lambda own: len(set(own)) == 1, zip(*texts, strict=False))
    return "".join(own[0] for own in columns)


def relative_names(paths: Sequence[str]) -> list[str]:
    """The paths without the folders that they all share."""
    paths = [path.replace("\\", "/") for path in paths]
    shared = _shared_start(paths).rfind("/") + 1
    return [path[shared:] for path in paths]


def suggested_pattern(paths: Sequence[str]) -> str | None:
    """A pattern under which the files are several photographs of each plate, if there is one."""
    names = relative_names(paths)
    for kind in _EVIDENT_TIMES if len(names) > 1 else ():
        found = [match for name in names if (match := kind.search(name))]
        if len(found) < len(names) or re.search("[{}*]", "".join(names)):
            continue
        before = _generalised([match.string[: match.start()] for match in found])
        after = _generalised([match.string[match.end() :] for match in found])
        whole = f"{before}{{time}}{after}"
        for text in (whole, whole.replace("{plate}", "*")):
            parts = [part for part in map(NamePattern(text).match, names) if part]
            plates = {part.get("plate") for part in parts}
            photographs = {(part.get("plate"), part["time"]) for part in parts}
            if len(photographs) == len(names) >= 2 * len(plates):
                return text
    return None


def plates_in_names(paths: Sequence[str]) -> list[str]:
    """The plate of each file under the `suggested_pattern`, or "" if the names show none."""
    pattern = NamePattern(suggested_pattern(paths) or "*")
    return [(pattern.match(path) or {}).get("plate", "") for path in paths]


def advice_on_names(paths: Sequence[str]) -> str:
    """A sentence with the pattern or sample sheet that would describe these files, if several."""
    if len(paths) < 2:
        return ""
    if pattern := suggested_pattern(paths):
        return (
            f" Take plates and times from the files' names with --files {shlex.quote(pattern)}. "
            "If part of a name is a condition, write {condition} for it there."
        )
    first, second = relative_names(paths)[:2]
    return (
        " If each file is one photograph, say what its name means, as in --files "
        "'{plate}_{hours}.csv', or give --samples a sheet with a line for each file, such as\n"
        f"  file,plate,hours\n  {first},P1,0\n  {second},P1,6\n"
    )


def _generalised(texts: list[str]) -> str:
    """A pattern for all of `texts`, with {plate} for the words in each folder's or file's name."""
    segments = []
    for own in zip(*(text.split("/") for text in texts), strict=False):
        ending = _shared_start([text[::-1] for text in own])[::-1]
        start = re.findall("^[-_ ]*", _shared_start(own))[0]
        end = re.findall(r"(?:[-_ .]*|(?:\.[A-Za-z]\w{1,6})+)$", ending)[0]
        named = any(re.search(r"[^\W_]", stem(text)) for text in own)
        segments.append(
            f"{start}{{plate}}{end}" if named else own[0] if len(set(own)) == 1 else "*"
        )
    return "/".join(segments)
