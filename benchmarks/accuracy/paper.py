"""Each figure that qfaray reproduces for the ura3 and cdc13-1 screens, beside the paper's."""

import argparse

import pandas as pd

import qfaray
from benchmarks.studies import GENOME_FITNESSES, SHARED, WORK, finished_run, genome_curves, show

HITS = {"Addinall": 715, "REM": 315, "IHM": 576, "JHM": 939}
# Hits in both, summed from the paper's table of overlaps, and Spearman's correlation.
PAIRS = {
    ("Addinall", "REM"): (254, 0.77),
    ("Addinall", "IHM"): (544, 0.89),
    ("Addinall", "JHM"): (649, 0.88),
    ("REM", "IHM"): (216, 0.77),
    ("REM", "JHM"): (273, 0.75),
    ("IHM", "JHM"): (572, 0.95),
}
TERMS = {
    "go_slim_mapping.tab.gz": ("GO:0032200", "GO:0006974", "GO:0007031"),
    "GOAnnotation.txt": ("GO:0000723", "GO:0000077", "GO:0006974", "GO:0007031"),
}


def reference(name):
    return pd.read_csv(SHARED / "reference" / name, sep="\t")


def show_top_interactions(hits):
    both = reference("ihm_paper_top40.tsv").merge(hits, on="orf", suffixes=(", paper", ""))
    names = ("strength", "probability")
    columns = [column for name in names for column in (name, f"{name}, paper")]
    show("The IHM's top interactions", both[["gene", *columns]].round(2))
    for name in names:
        gap = (both[name] - both[f"{name}, paper"]).abs().max()
        print(f"\nThe largest difference in {name}, over {len(both)} ORFs, is {gap:.3f}.")


def show_globals(run):
    both = run.summary().merge(
        reference("ihm_genome_globals.tsv"), on="parameter", suffixes=("", ", reference")
    )
    both["difference in sds"] = (both["mean"] - both["mean, reference"]) / both["sd, reference"]
    columns = ["mean", "mean, reference", "sd", "sd, reference", "difference in sds", "r_hat"]
    show("The IHM's globals, beside a separate sampler's", both[["parameter", *columns]].round(4))


def show_hits(tables):
    rows = [
        {
            "Method": name,
            "Hits": (table["type"] != "none").sum(),
            "Suppressors": (table["type"] == "suppressor").sum(),
            "Enhancers": (table["type"] == "enhancer").sum(),
            "Paper's hits": HITS[name],
        }
        for name, table in tables.items()
    ]
    show("Hits among 4,294 ORFs (the paper: 4,135)", rows)
    pairs = qfaray.compare(*tables.values(), names=list(tables))
    paper = [PAIRS[pair] for pair in zip(pairs["first"], pairs["second"], strict=True)]
    pairs[["hits_both, paper", "spearman, paper"]] = pd.DataFrame(paper)
    sizes = (t.assign(strength_fitness=t["strength_fitness"].abs()) for t in tables.values())
    pairs["unsigned"] = qfaray.compare(*sizes)["spearman"]
    columns = ["hits_both", "hits_both, paper", "spearman", "unsigned", "spearman, paper"]
    show("Overlap and rank correlation", pairs[["first", "second", *columns]].round(2))


def show_enrichment(hits):
    rows = []
    for file, terms in TERMS.items():
        table = qfaray.enrich(hits, SHARED / "data/go" / file).assign(annotation=file)
        rows.append(table[table["term"].isin(terms)])
    columns = ["annotation", "term", "name", "hits", "size", "expected", "q_value"]
    show("Enrichment among the IHM's hits", pd.concat(rows)[columns].round({"expected": 1}))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--ihm", default=WORK / "paper-ihm", help="the run, which is made if absent"
    )
    parser.add_argument("--jhm", help="a JHM run of the regenerated curves, to compare as well")
    given = parser.parse_args()
    run = finished_run(qfaray.fit_ihm, GENOME_FITNESSES, given.ihm)
    hits = run.hits()
    print(f"The IHM run: {hits.attrs}")
    show_top_interactions(hits)
    show_globals(run)
    # As in the paper, the baselines take least-squares fits with one P for both screens.
    tables = {
        name: qfaray.baseline(*genome_curves(), method=name.lower()) for name in ("Addinall", "REM")
    }
    tables["IHM"] = hits
    if given.jhm:
        tables["JHM"] = qfaray.open_run(given.jhm).hits()
    show_hits(tables)
    show_enrichment(hits)


if __name__ == "__main__":
    main()
