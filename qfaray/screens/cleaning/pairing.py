"""Makes a control and a query comparable, with the same ORFs under the same names."""

import logging

import numpy as np
import pandas as pd

from qfaray.errors import InputError
from qfaray.screens.files.cells import as_text
from qfaray.screens.reading import counted
from qfaray.screens.record import Record
from qfaray.screens.tables.headers import listed

_log = logging.getLogger(__name__)


def paired(
    tables: dict[str, pd.DataFrame], records: dict[str, Record], measure: str
) -> dict[str, pd.DataFrame]:
    """The screens, cut to the ORFs that all of them have, under one name for each gene."""
    orfs = {name: set(table["orf"].unique()) for name, table in tables.items()}
    common = set.intersection(*orfs.values())
    if not common:
        examples = "; ".join(f"the {name} has {listed(sorted(orfs[name]), 3)}" for name in orfs)
        raise InputError(f"the screens have no ORF in common: {examples}")
    for name, table in tables.items():
        if alone := sorted(orfs[name] - common):
            count = counted(len(alone), "ORF")
            _log.warning("left out %s found only in the %s: %s", count, name, listed(alone, 20))
            tables[name] = table[table["orf"].isin(common)]
            records[name]["dropped"]["the ORF is in only one screen"] = len(table) - len(
                tables[name]
            )
    _refuse_identical(list(tables.values()), measure)
    genes = pd.concat([table[["orf", "gene"]].drop_duplicates() for table in tables.values()])
    genes = genes.iloc[np.argsort((genes["gene"] == genes["orf"]).to_numpy(), kind="stable")]
    gene = genes.drop_duplicates("orf").set_index("orf")["gene"]
    name_of = gene.to_dict().__getitem__
    return {name: rows.assign(gene=as_text(rows["orf"], name_of)) for name, rows in tables.items()}


def _refuse_identical(tables: list[pd.DataFrame], measure: str) -> None:
    if len(tables[0]) != len(tables[1]):
        return
    first, second = (table.sort_values(["orf", measure])[measure].to_numpy() for table in tables)
    if np.allclose(first, second, rtol=1e-9, atol=0):
        raise InputError(
            "the control and the query hold identical measurements. Give two screens or, if one "
            "file holds both, select each, as in --treatment control:27 --treatment query:30."
        )
