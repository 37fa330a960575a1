"""Gives each row its ORF, gene and culture."""

import re

import pandas as pd

from qfaray.errors import InputError
from qfaray.screens.cleaning.selection import EXPERIMENTS
from qfaray.screens.files.cells import as_text
from qfaray.screens.labels.descriptions import read_gene_names
from qfaray.screens.reading import Reading, counted
from qfaray.screens.tables.columns import BLANK, orf_name
from qfaray.screens.tables.formats import GRID, GROWTH_COLUMNS, WIDE
from qfaray.screens.tables.headers import listed

_MONTH = "(jan|feb|m[aä]r|mrz|apr|ma[yi]|jun|jul|aug|sep|o[ck]t|nov|de[cz])[a-z]*"
_DATE = re.compile(
    rf"\d\d?[-./ ]+{_MONTH}([-./ ]+\d+)?|{_MONTH}[-./ ]+\d+(,? \d+)?"
    r"|\d+([-./])\d\d?\5\d+( [\d:]+)?|[34]\d{4}",
    re.IGNORECASE,
)


def name_strains(rows: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """Drop empty spots, and give every ORF one gene name, which is the ORF's if it has none."""
    if "orf" not in rows:
        if "gene" not in rows:
            raise InputError(
                f"{reading.file(rows)}: has no ORF column. {_orf_advice(rows, reading)}"
            )
        reading.note("there is no ORF column, so gene names stand for ORFs")
        rows = rows.assign(orf=as_text(rows["gene"], orf_name))
    reading.had_blanks = bool((rows["orf"] == BLANK).any())
    empty = rows["orf"].fillna("").isin(["", BLANK])
    rows = reading.drop(rows, empty, "an empty spot, with no ORF")
    genes: dict[str, str] = {}
    if "gene" in rows:
        pairs = rows[["orf", "gene"]].dropna().drop_duplicates().sort_values("gene")
        for orf, gene in pairs[pairs["gene"] != ""].itertuples(index=False):
            if genes.get(orf, orf).upper() == orf:
                genes[orf] = gene
    genes |= read_gene_names(reading)
    rows = rows.assign(gene=as_text(rows["orf"], lambda orf: genes.get(orf, orf)))
    pairs = rows[["orf", "gene"]].drop_duplicates()
    dated = [
        f"{gene} ({orf})" for orf, gene in pairs.itertuples(index=False) if _DATE.fullmatch(gene)
    ]
    if dated:
        reading.warn(
            f"a spreadsheet seems to have turned {counted(len(dated), 'name')} into dates: "
            f"{listed(dated, 10)}. --gene-names FILE restores them."
        )
    return rows


def _orf_advice(rows: pd.DataFrame, reading: Reading) -> str:
    if "Colonyzer" in " ".join(reading.formats):
        flags = "--library" if reading.options.experiment else "--experiment and --library"
        return f"Say what is at each position with {flags}, or with --layout."
    if reading.formats & {WIDE, GRID}:
        return "Say what is in each well with --layout."
    placed = "row" in rows or "id" in rows
    return "Name it with --columns orf=HEADER" + (", or give a --layout." if placed else ".")


def name_cultures(rows: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """Name cultures by their own column or else by plate and position, or ORF and replicate."""
    blank = as_text(rows["orf"], lambda _: "")
    rows = rows.assign(
        plate=rows.get("plate", rows.get("master_plate", blank)),
        **{name: rows[name].astype(int) if name in rows else 0 for name in ("row", "column")},
    )
    name = rows.get("culture", blank)
    if (name == "").any():
        name = name.mask(name == "", _derived_names(rows, blank))
    if "culture" in rows:
        rows = reading.drop(rows.assign(culture=name), name == "", "no culture is named")
    elif "density" not in rows and (name == "").all():
        rows = rows.sort_values([measure for measure in GROWTH_COLUMNS if measure in rows])
        ranks = rows.groupby("orf").cumcount() + 1
        return rows.assign(culture=rows["orf"] + "_" + as_text(ranks))
    else:
        rows = rows.assign(culture=name.mask(name == "", rows["orf"]))
    return rows.assign(culture=_qualified(rows, reading))


def _derived_names(rows: pd.DataFrame, blank: pd.Series) -> pd.Series:
    placed = (rows["row"] > 0) & (rows["column"] > 0)
    spot = as_text(
        rows["row"] * 10_000 + rows["column"], lambda at: f"{at // 10_000:02}_{at % 10_000:02}"
    )
    name = (rows["plate"] + "_" + spot).str.lstrip("_")
    if placed.all():
        return name
    replicate = rows.get("replicate", blank)
    return name.where(
        placed, (rows["orf"] + "_" + replicate).where(replicate != "", rows.get("id", blank))
    )


def _qualified(rows: pd.DataFrame, reading: Reading) -> pd.Series:
    """Lengthen names that recur on other plates, in other screens or under every ORF."""
    name = rows["culture"]
    for column in ("plate", "replicate", "screen", *EXPERIMENTS, "series"):
        if column in rows and rows[column].nunique() > 1 and _spread(name, rows[column]).any():
            if column == "replicate" and _counts_readings(rows, name):
                continue
            name = name + "_" + rows[column].fillna("")
    shared = _spread(name, rows["orf"])
    if (
        shared.mean() > 0.5
        and not rows["row"].any()
        and name.str.fullmatch(r"\D{0,10}\d{1,3}(_.*)?|\D").all()
    ):
        reading.note("culture names recur under many ORFs, so they are taken as replicate numbers")
        return rows["orf"] + "_" + name
    if shared.any():
        culture = shared.idxmax()
        firsts = rows.loc[(name == culture).to_numpy(), "orf"].drop_duplicates()
        raise InputError(
            f"{reading.place(firsts.index[1])}: culture {culture!r} is under two ORFs, "
            f"{firsts.iloc[1]!r} here and {firsts.iloc[0]!r} at {reading.place(firsts.index[0])}. "
            "Correct that or, if the column numbers replicates, give --columns replicate=HEADER."
        )
    return name


def _counts_readings(rows: pd.DataFrame, name: pd.Series) -> bool:
    """Whether `replicate` only numbers each curve's readings, as some instruments' does."""
    pairs = pd.DataFrame({"name": name.array, "replicate": rows["replicate"].array})
    return "density" in rows and not pairs.duplicated().any()


def _spread(names: pd.Series, labels: pd.Series) -> pd.Series:
    """Whether each distinct name occurs with more than one label."""
    pairs = pd.DataFrame({"name": names.array, "label": labels.array}).drop_duplicates()
    return pairs["name"].value_counts(sort=False) > 1
