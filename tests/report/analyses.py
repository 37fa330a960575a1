"""A small analysis whose names have caught pages out, and a table like SGD's to go with it."""

import functools

import qfaray
from tests.analysis.synthetic import write_features
from tests.report.runs import QUICK

COOL, WARM = (f"cdc13-1_rad9D_SDLv2_Rpt1_library_{degrees}C" for degrees in (23, 27))
GENES = ("YKU70", "RAD9", "RAD17", "RAD24", "EXO1", "OCT1", "SEP7", "ARG5,6")
LACKED, LINKED, UNPLACED = "RAD24", ("GEN0019", "GEN0020", "GEN0021"), 2


@functools.cache
def analysed(folder):
    """WARM lacks the gene LACKED. The saved options differ from every default."""
    control, query, truth = qfaray.simulate(
        orfs=40, replicates=4, interactions=18, strength=1, seed=2
    )
    names = {"gene": dict(zip(truth["gene"], GENES, strict=False))}
    control, query, truth = (table.replace(names) for table in (control, query, truth))
    (folder := folder / "named-analysis").mkdir()
    genes = dict(zip(truth["orf"][:-UNPLACED], truth["gene"], strict=False))
    features = write_features(folder, genes)
    features.write_text(features.read_text().replace("YKU70\t\t", "YKU70\tKU70|HDF1\t"))
    sets = folder / "sets.gmt"
    sets.write_text("\t".join(["planted", "", *truth["orf"][truth["delta"] == 1]]) + "\n")
    return qfaray.analyse(
        {"wild type": control},
        {COOL: query, WARM: query[query["gene"] != LACKED]},
        out=folder / "results",
        draws=60,
        plate_effects=False,
        failed_spots=False,
        drop="GEN0030",
        fdr=0.1,
        min_effect=1.2,
        gene_names=features,
        linked_to=LINKED[1],
        linked_kb=35,
        annotation=sets,
        **QUICK,
    )
