"""Small real runs, fitted once, whose names would break a careless page or plot."""

import functools

import qfaray
from tests.analysis.synthetic import write_features

SCRIPT, MATHS, BAD_PLATE = "</script><img src=x onerror=alert(1)>", r"$\frac{$", r"$\frac</b>$"
QUICK = {"chains": 2, "warmup": 60, "thin": 1, "in_process": True, "progress": False}


@functools.cache
def screens():
    """The strongest interactions are called SCRIPT and MATHS, and little grows on BAD_PLATE."""
    control, query, truth = qfaray.simulate(
        orfs=20, replicates=6, interactions=4, strength=1, seed=1
    )
    strongest = truth.loc[truth["omega"].abs().nlargest(2).index, "gene"]
    genes = dict(zip(strongest, (SCRIPT, MATHS), strict=True))
    control.loc[control["plate"] == "C01R03", "density"] *= 0.5
    names = {"gene": genes, "plate": {"C01R03": BAD_PLATE}}
    return control.replace(names), query.replace(names), truth.replace(names)


@functools.cache
def fitted(model, folder):
    control, query, _ = screens()
    options = {"out": folder / f"reported-{model}", "draws": 120, **QUICK}
    if model == "shm":
        return qfaray.fit_shm(control, **options)
    if model == "ihm":
        tables = (fitted("jhm", folder).fitness(condition=name) for name in ("control", "query"))
        return qfaray.fit_ihm(*tables, **options)
    return {"jhm": qfaray.fit_jhm, "two-stage": qfaray.fit_two_stage}[model](
        control, query, **options
    )


def write_positions(folder):
    """A table like SGD's that places every ORF, and leaves the genes' names as they are."""
    return write_features(folder, dict.fromkeys(screens()[2]["orf"], ""))


def write_gene_sets(folder):
    """A GMT in which only the set called SCRIPT, of the planted interactions, is enriched."""
    truth, path = screens()[2], folder / "sets.gmt"
    sets = {SCRIPT: truth["orf"][truth["delta"] == 1], "others": truth["orf"][truth["delta"] == 0]}
    path.write_text("".join("\t".join([name, "", *orfs]) + "\n" for name, orfs in sets.items()))
    return path
