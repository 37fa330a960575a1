"""Gives rows what their file's name and the sample sheet say of them, and names their plates."""

import numpy as np
import pandas as pd

from qfaray.errors import InputError
from qfaray.screens.files.cells import as_text
from qfaray.screens.files.locations import stem
from qfaray.screens.files.sheets import TEXT, Sheet
from qfaray.screens.labels.descriptions import comparable, joined
from qfaray.screens.labels.name_patterns import (
    ORIGIN_LABELS,
    TIMES,
    NamePattern,
    plates_in_names,
    relative_names,
)
from qfaray.screens.labels.plate_identity import file_plates, join_continued, separate_namesakes
from qfaray.screens.labels.samples import Samples
from qfaray.screens.reading import Reading, counted
from qfaray.screens.tables.dates import to_instants
from qfaray.screens.tables.headers import listed
from qfaray.screens.tables.times import read_times

BY_ORIGIN = ("file", "sheet", "plate")  # a sample sheet with such a key describes whole tables
_TELL_PLATES_APART = (
    *("screen", "genetic_background", "medium", "condition", "treatment", "series", "dose"),
    *("library", "master_plate", "replicate"),
)


def describe_origins(rows: pd.DataFrame, reading: Reading, samples: Samples | None) -> pd.DataFrame:
    """`rows` with their `plate`, and with the labels and times of --files and --samples.

    The work is done on parts: a part is the rows of one plate in one file or sheet.
    """
    if samples and samples.key not in BY_ORIGIN:
        samples = None
    numbers = reading.file_numbers(rows)
    if not (samples or reading.options.files):
        if numbers.min() == numbers.max():
            return rows
        rows = join_continued(rows, reading)
    own = rows.get("plate", rows.get("master_plate", pd.Series("", rows.index, TEXT)))
    codes, names = pd.factorize(own)
    part, keys = pd.factorize(numbers * len(names) + codes)
    parts = pd.DataFrame([reading.files[number] for number in keys // len(names)])
    parts = parts.assign(number=keys // len(names), own=names[keys % len(names)].astype(str))
    parts["timeless"] = _timeless(rows).groupby(part).all().to_numpy()

    given, lines = _from_names(parts, "density" in rows, reading), np.zeros(len(parts), int)
    if samples and samples.key != "plate":
        given, lines = _from_sheet(given, parts, parts["own"], samples, reading)
    plates = _plates(rows, part, parts, given, reading, always=bool(samples or len(given.columns)))
    if samples and samples.key == "plate":
        given, lines = _from_sheet(given, parts, plates, samples, reading)
    given = _with_distinct_plates(given, plates, "master_plate" in rows)

    rows = _assigned(rows, given, part, parts["timeless"].to_numpy(), reading)
    if samples and (lines < 0).any():
        reason = f"the {samples.key} is not in the sample sheet"
        rows = reading.drop(
            rows, pd.Series(lines[part] < 0, rows.index), reason, "plate", warn=True
        )
    return separate_namesakes(rows, reading)


def _timeless(rows: pd.DataFrame) -> pd.Series:
    """Whether each row is a reading of a curve that still lacks its time."""
    return rows[[role for role in TIMES if role in rows]].isna().all(axis=1) & ("density" in rows)


def _from_names(parts: pd.DataFrame, holds_curves: bool, reading: Reading) -> pd.DataFrame:
    if not reading.options.files:
        return pd.DataFrame(index=parts.index)
    pattern = NamePattern(reading.options.files)
    cells = pd.DataFrame([pattern.match(path) for path in parts["path"]], dtype=TEXT)
    times = cells.filter(TIMES)
    if (
        not (times.empty or holds_curves)
        and cells.drop(columns=[*times]).assign(own=parts["own"]).duplicated().any()
    ):
        raise InputError(
            f"--files {reading.options.files} finds several times of a plate, but the files were "
            "read as fitnesses. Name the sizes with --columns density=HEADER, or write the one "
            "time that you want into the pattern."
        )
    example = ", ".join(f"{role} {text!r}" for role, text in cells.iloc[0].items())
    reading.note(f"by --files, {parts['path'][0]} has {example or 'no role'}")
    cells = reading.register(
        Sheet("the names that --files matches", []), cells.rename(lambda n: n + 1)
    )
    columns = {role: cells[role].rename(header) for role, header in pattern.headers.items()}
    given = _interpreted(columns, parts["timeless"].any(), reading)
    return given.set_axis(parts.index) if columns else pd.DataFrame(index=parts.index)


def _from_sheet(
    given: pd.DataFrame, parts: pd.DataFrame, plates: pd.Series, samples: Samples, reading: Reading
) -> tuple[pd.DataFrame, np.ndarray]:
    """`given` with the sample sheet's columns, and each part's line there, or -1."""
    places = zip(parts["path"], parts["tab"], plates, strict=True)
    lines = np.array([samples.line_of(reading, *place) for place in places])
    unused = samples.cells[samples.key].drop(samples.cells.index[lines[lines >= 0]])
    if samples.key != "file" and len(unused) and not reading.options.condition:
        reading.absent(f"no {samples.key} is called {listed(unused.tolist(), 10)}", samples.where)
    columns = samples.columns()
    timed = parts["timeless"].any() and not set(TIMES) & set(given)
    sheet = _interpreted(columns, timed, reading)
    if "inoculated" in columns and "timestamp" in {*given, *sheet, *reading.headers}:
        sheet["inoculated"] = to_instants(columns["inoculated"], reading)
    sheet = sheet.reset_index(drop=True).reindex(lines).set_axis(parts.index)
    labels = [role for role in ORIGIN_LABELS if role in sheet]
    for role in labels:
        sheet[role] = sheet[role].mask(sheet[role].fillna("") == "", given.get(role, ""))
    return given.assign(**{str(role): sheet[role] for role in sheet}), lines


def _interpreted(columns: dict[str, pd.Series], timed: bool, reading: Reading) -> pd.DataFrame:
    """The labels among `columns` and, if the measurements need them, the times."""
    found = {role: _one_spelling(columns[role]) for role in ORIGIN_LABELS if role in columns}
    reading.headers |= {role: str(column.name) for role, column in found.items()}
    reading.described |= found.keys()
    if timed and (times := {role: columns[role] for role in TIMES if role in columns}):
        found |= read_times(times, reading, None, days_by_default=False)
        found.pop("clock", None)
    return pd.DataFrame(found)


def _one_spelling(labels: pd.Series) -> pd.Series:
    """Labels with 4 for 4.0, and with the first spelling of those that differ in case alone."""
    keys = as_text(labels, comparable)
    labels = labels.mask(labels.str.fullmatch(r"\d+([.,]0+|,\d+)"), keys)
    return labels.groupby(keys.array).transform("first")


def _plates(
    rows: pd.DataFrame,
    part: np.ndarray,
    parts: pd.DataFrame,
    given: pd.DataFrame,
    reading: Reading,
    always: bool,
) -> pd.Series:
    """Each part's plate: as given, or as its table says, or else named after its file."""
    plates, alone = parts["own"].copy(), ~parts["number"].duplicated(keep=False)
    named = given.get("plate", pd.Series("", parts.index)).astype(str)
    photographs = parts["timeless"] & bool(set(TIMES) & set(given))
    photographs &= (named == "") & plates.isin(["", *reading.plate_names])
    if photographs.any():
        named[photographs] = _photographed(parts["path"][photographs], given[photographs], reading)
    chosen = (named != "") & (as_text(named, comparable) != as_text(plates, comparable))
    plates[chosen] = named.where(alone, named + " " + plates)[chosen]
    if (unnamed := plates == "").any():
        mask = unnamed.to_numpy()[part]
        found = file_plates(rows[mask], reading, always)
        plates[unnamed] = parts["number"][unnamed].map(found)
    return plates


def _photographed(paths: pd.Series, given: pd.DataFrame, reading: Reading) -> pd.Series:
    """The plate of each photograph: those of one plate agree in everything but their time."""
    labels = given.filter(_TELL_PLATES_APART).assign(name="")
    if not reading.options.files:
        labels["name"] = plates_in_names(paths.tolist())
    labels = labels.loc[:, labels.nunique() > 1].astype(str)
    folder = stem(paths.iloc[0].removesuffix(relative_names(paths.tolist())[0])) or "plate"
    names = ["_".join(filter(None, own)) or folder for own in labels.to_numpy()]
    reading.note(
        f"no plate is given, so the files were sorted into {listed([*dict.fromkeys(names)], 10)}"
    )
    return pd.Series(names, paths.index)


def _with_distinct_plates(given: pd.DataFrame, plates: pd.Series, mastered: bool) -> pd.DataFrame:
    """A name that recurs in other conditions or replicates is that of a master plate."""
    names = plates
    for role in _TELL_PLATES_APART:
        if role in given and given[role].groupby(names).nunique().max() > 1:
            names = (names + "_" + given[role].astype(str)).str.rstrip("_")
    if names is not plates and not mastered and "master_plate" not in given:
        given = given.assign(master_plate=plates.astype(TEXT))
    return given.assign(plate=names.astype(TEXT))


def _assigned(
    rows: pd.DataFrame,
    given: pd.DataFrame,
    part: np.ndarray,
    timeless: np.ndarray,
    reading: Reading,
) -> pd.DataFrame:
    """`rows` with what is `given` for their parts, which overrides their tables' own labels."""
    columns = {}
    for role in map(str, given):
        new = pd.Series(given[role].array.take(part), rows.index)
        known = new.notna() & (timeless[part] if role in TIMES else new != "")
        if role in rows and role in ORIGIN_LABELS[1:]:
            old = as_text(rows[role], comparable)
            if count := int((known & (old != "") & (old != as_text(new, comparable))).sum()):
                reading.warn(
                    f"--files or --samples gives {counted(count, 'row')} another {role} than "
                    f"their own table does, such as {rows[role][known].iloc[0]!r}, and overrides it"
                )
        columns[role] = new.where(known, rows[role]) if role in rows else new
    if not (columns["plate"] != "").any():
        del columns["plate"]
    return rows.assign(**columns)


def join_samples(rows: pd.DataFrame, reading: Reading, samples: Samples | None) -> pd.DataFrame:
    """Apply a sample sheet that describes conditions or master plates, not files or plates."""
    if not samples or samples.key in BY_ORIGIN:
        return rows
    if samples.key not in rows:
        raise InputError(
            f"{samples.where}: has no file, sheet or plate column, and {reading.file(rows)} has no "
            f"{samples.key} to look up in it"
        )
    labels = _interpreted(samples.columns(), False, reading)
    rows, found = joined(rows, labels, [samples.key], ORIGIN_LABELS, reading)
    if len(missing := sorted(rows.loc[~found & (rows[samples.key] != ""), samples.key].unique())):
        reading.warn(f"{samples.where} does not describe the {samples.key} {listed(missing, 10)}")
    return rows.fillna(dict.fromkeys(labels, ""))
