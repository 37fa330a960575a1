"""Draws docs/fitness.png and docs/report.png from a simulated pair of screens.

Run it with python -m benchmarks.readme_picture. The picture of the report needs Chromium.
"""

import base64
import io
import tempfile
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

import qfaray
from qfaray.workflow.analyses.outputs import write_outputs
from tests.report.browser import Browser

DOCS = Path(__file__).parents[1] / "docs"
WIDTH, ROWS_SHOWN, COLOURS = 1220, 4, 256


def draw_plots(run, gene):
    figure = Figure(figsize=(12, 5), layout="constrained")
    left, right = figure.subplots(1, 2)
    qfaray.plots.fitness(run, highlight=gene, labels=12, ax=left)
    qfaray.plots.curves(run, gene, ax=right)
    for ax in (left, right):
        ax.spines[["top", "right"]].set_visible(False)
    figure.savefig(DOCS / "fitness.png", dpi=130)


def photograph_report(run, orf, folder):
    """From the top of the page down to the first few hits."""
    report = Path(write_outputs({"Simulated mutant": run}, folder, control="wild type").report)
    browser = Browser(folder)
    try:
        browser.resize(WIDTH)
        browser.driver.execute_cdp_cmd("Emulation.setScrollbarsHidden", {"hidden": True})
        browser.open(f"{report.as_uri()}#orf={orf}")
        last = browser.find(f"#orfs tbody tr:nth-child({ROWS_SHOWN})").rect
        clip = {"x": 0, "y": 0, "width": WIDTH, "height": last["y"] + last["height"], "scale": 1}
        options = {"clip": clip, "captureBeyondViewport": True}
        shot = browser.driver.execute_cdp_cmd("Page.captureScreenshot", options)
    finally:
        browser.driver.quit()
    picture = Image.open(io.BytesIO(base64.b64decode(shot["data"]))).convert("RGB")
    picture.quantize(COLOURS, Image.Quantize.MAXCOVERAGE).save(DOCS / "report.png", optimize=True)


def main():
    control, query, _ = qfaray.simulate(orfs=300, replicates=6, interactions=40, seed=4)
    with tempfile.TemporaryDirectory() as folder:
        run = qfaray.fit_jhm(control, query, out=Path(folder) / "run", in_process=True)
        hits = run.hits()
        # An enhancer that is clearly sick, but still grows.
        distance = (hits[["strength_K", "strength_r"]] - 0.6).abs().sum(axis=1)
        orf, gene = hits.loc[distance.idxmin(), ["orf", "gene"]]
        draw_plots(run, gene)
        photograph_report(run, orf, folder)
    print(f"Wrote fitness.png and report.png in {DOCS}")


if __name__ == "__main__":
    main()
