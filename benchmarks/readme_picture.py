"""Draws docs/fitness.png from a simulated pair of screens: python -m benchmarks.readme_picture"""

import tempfile
from pathlib import Path

from matplotlib.figure import Figure

import qfaray

PICTURE = Path(__file__).parents[1] / "docs" / "fitness.png"


def main():
    control, query, _ = qfaray.simulate(orfs=300, replicates=6, interactions=40, seed=4)
    figure = Figure(figsize=(12, 5), layout="constrained")
    left, right = figure.subplots(1, 2)
    with tempfile.TemporaryDirectory() as folder:
        run = qfaray.fit_jhm(control, query, out=folder, chains=2, draws=300, in_process=True)
        hits = run.hits()
        # An enhancer that is clearly sick, but still grows.
        distance = (hits[["strength_K", "strength_r"]] - 0.6).abs().sum(axis=1)
        gene = hits.loc[distance.idxmin(), "gene"]
        qfaray.plots.fitness(run, highlight=gene, labels=12, ax=left)
        qfaray.plots.curves(run, gene, ax=right)
    for ax in (left, right):
        ax.spines[["top", "right"]].set_visible(False)
    figure.savefig(PICTURE, dpi=130)
    print(f"Wrote {PICTURE}")


if __name__ == "__main__":
    main()
