"""Sample sheets, which give the condition, time and so on of each file, sheet or plate."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from qfaray.errors import InputError
from qfaray.screens.files.cells import as_text
from qfaray.screens.files.locations import shown, stem
from qfaray.screens.labels.descriptions import comparable, open_description
from qfaray.screens.labels.name_patterns import ORIGIN_LABELS, TIMES
from qfaray.screens.reading import Reading
from qfaray.screens.tables.finding import find_table
from qfaray.screens.tables.headers import assign_roles, in_header, listed, plain
from qfaray.screens.tables.long_tables import UNUSED

# The headers of the columns that only a sample sheet has, the preferred first.
_PLACES = {
    "layout": (r"(plate)?(layout|map)(file|path|filename)?",),
    "file": (r"(data|raw|results?)?(files?|path)(name|path)?", r"(image|photo)(file|path)?(name)?"),
    "sheet": (r"(work)?sheet(name)?|tab",),
}
_ROLES = (*ORIGIN_LABELS, *TIMES, "inoculated")
_KEYS = ("file", "sheet", "plate", "master_plate", "condition", "treatment", "screen")


@dataclass(frozen=True)
class Samples:
    """A sample sheet's cells. Its columns are roles, or `UNUSED` before a header with none."""

    where: str
    cells: pd.DataFrame
    headers: dict[str, str]

    @property
    def key(self) -> str:
        """The role by which a line of the sheet says what it describes."""
        return next(role for role in _KEYS if role in self.cells)

    def columns(self) -> dict[str, pd.Series]:
        """The cells of each role, under the header that the sheet gives them."""
        headers = self.headers.items()
        return {role: self.cells[role].rename(name) for role, name in headers if role in self.cells}

    def lines(self, file: str = "", sheet: str = "", plate: str = "") -> list[int]:
        """The positions of the lines that describe a table. What is not given is not compared."""
        if "file" in self.cells:
            found = next(filter(None, map(self._by_key.get, _spellings(file))), [])
        elif wanted := (sheet if self.key == "sheet" else plate):
            found = self._by_key.get(comparable(wanted), [])
        else:
            return []
        if sheet and "sheet" in self.cells:
            found = [at for at in found if self._is(at, "sheet", sheet, "")]
        if plate and len(found) > 1 and "plate" in self.cells:
            found = [at for at in found if self._is(at, "plate", plate)] or found
        return found

    def line_of(self, reading: Reading, file: str, sheet: str, plate: str) -> int:
        """The position of the one line that describes a table, or -1 if none does."""
        found = self.lines(file, sheet, plate)
        if len(found) > 1:
            name = self.cells[self.key].iloc[found[0]]
            place = reading.place(self.cells.index[found[1]])
            raise InputError(f"{place}: {self.key} {name!r} is described twice, differently")
        return found[0] if found else -1

    def _is(self, line: int, role: str, *values: str) -> bool:
        return comparable(self.cells[role].iloc[line]) in map(comparable, values)

    @cached_property
    def _by_key(self) -> dict[str, list[int]]:
        lines: dict[str, list[int]] = {}
        for line, name in enumerate(self.cells[self.key]):
            lines.setdefault(comparable(name.replace("\\", "/").removeprefix("./")), []).append(
                line
            )
        if self.key != "file":
            return lines
        # Failing all else, a file's folders and endings are ignored where it alone has its name.
        bare: dict[str, list[list[int]]] = {}
        for name, own in lines.items():
            bare.setdefault("/" + comparable(stem(name)), []).append(own)
        return {name: own[0] for name, own in bare.items() if len(own) == 1} | lines


def _spellings(path: str) -> list[str]:
    """The ways in which a sample sheet may name a file, the most exact first."""
    parts = re.split(r"[/\\]", shown(path))
    ends = [
        "/".join([*parts[start:-1], name])
        for name in (parts[-1], parts[-1].rpartition(".")[0], stem(path))
        for start in range(len(parts))
    ]
    return [*map(comparable, ends), "/" + comparable(stem(path))]


def read_samples(reading: Reading) -> Samples | None:
    """The sheet that --samples names, or None without that option."""
    if not reading.options.samples:
        return None
    if len(reading.options.samples) > 1:
        raise InputError("--samples takes one sheet for each screen")
    sheet = open_description(reading.options.samples[0], reading, "sample")
    given = reading.options.columns
    table = find_table(
        sheet, [*given, "file=file", "file=path", "file=datapath", "file=datafile", "sheet=sheet"]
    )
    own = [pair for pair in in_header(table.header, given) if _role(pair) in (*_ROLES, *_PLACES)]
    reading.matched |= set(own)
    roles = _places(table.header, own)
    header = ["" if at in roles.values() else name for at, name in enumerate(table.header)]
    found = assign_roles(sheet.where, header, [pair for pair in own if _role(pair) in _ROLES])
    roles |= {role: at for role, at in found.items() if role in _ROLES}
    if roles.keys().isdisjoint(_KEYS):
        raise InputError(
            f"{sheet.where}: has no file, sheet or plate column to say what each line describes, "
            f"only {listed(table.header)}. Name it with --columns file=HEADER or plate=HEADER."
        )
    others = {
        UNUSED + name: at for at, name in enumerate(header) if name and at not in roles.values()
    }
    cells = reading.register(sheet, table.cells(roles, others)).apply(as_text)
    cells = cells.mask(cells.isin(["NA", "#N/A", "N/A", "nan", "NaN"]), "")
    cells = cells.loc[:, (cells != "").any()].drop_duplicates()
    if not set(cells) & set(_KEYS):
        raise InputError(f"{sheet.where}: names no file, sheet or plate")
    samples = Samples(sheet.where, cells, {role: table.header[at] for role, at in roles.items()})
    if "layout" in cells:
        names_files = (cells["layout"].map(stem) != cells["layout"]).any()
        if names_files and not (reading.options.layout or reading.options.library):
            _adopt_layouts(samples, reading)
        else:
            cells[UNUSED + samples.headers["layout"]] = cells.pop("layout")
    return samples


def _role(pair: str) -> str:
    return pair.partition("=")[0].strip().lower().replace("-", "_").replace(" ", "_")


def _places(header: Sequence[str], columns: Sequence[str]) -> dict[str, int]:
    """The positions of the columns of layouts, files and sheets."""
    keys, roles = [*map(plain, header)], {}
    for role, usual in _PLACES.items():
        given = [plain(pair.partition("=")[2]) for pair in columns if _role(pair) == role]
        patterns = filter(None, [*map(re.escape, given)] or usual)
        if found := [at for p in patterns for at, key in enumerate(keys) if re.fullmatch(p, key)]:
            roles[role] = found[0]
    return roles


def _adopt_layouts(samples: Samples, reading: Reading) -> None:
    """Use the layouts that a sheet names, beside itself. Each is that of a master plate."""
    cells, source = samples.cells, reading.options.samples[0]
    names = cells["layout"].str.replace("\\", "/").rename(samples.headers["layout"])
    reading.refuse(names, names == "", "names no layout")
    if "master_plate" not in cells:
        stems = names.map(stem)
        cells["master_plate"] = stems if stems.nunique() == names.nunique() else names
        samples.headers["master_plate"] = samples.headers["layout"]
    first = names.groupby(cells["master_plate"]).transform("first")
    reading.refuse(names, names != first, "is a second layout for one master plate")
    folder = os.path.dirname(source) if isinstance(source, str) else ""
    paths = [name if os.path.isabs(name) else f"{folder or '.'}/{name}" for name in names]
    layouts = dict(zip(cells["master_plate"], paths, strict=True))
    reading.layout_plates = list(layouts)
    reading.options = replace(reading.options, layout=tuple(layouts.values()))
