"""What the benchmarks share: their data, runs and tables."""

import os
import subprocess
import sys
from pathlib import Path

import pandas as pd

import qfaray

ROOT = Path(__file__).parents[1]
WORK = ROOT / "benchmarks" / "work"
SHARED = Path(os.environ.get("QFARAY_SHARED", ROOT.parent / "shared"))
SCREENS = ("control", "query")
GENOME_FITNESSES = [SHARED / f"data/genome-fitness/{name}.tsv.gz" for name in SCREENS]


def written(tool, *arguments):
    """The folder with the pair of screens that this tool of the shared folder writes."""
    folder = WORK / "screens" / "".join(map(str, [tool, *arguments]))
    if not (folder / "query.tsv").exists():
        words = [sys.executable, "-B", SHARED / f"tools/{tool}.py", folder, *arguments]
        subprocess.run([str(word) for word in words], check=True)
    return folder


def genome_curves(*flags):
    """The pair of screens regenerated from the published estimates, written on first use."""
    return [written("genome_curves", *flags) / f"{name}.tsv" for name in SCREENS]


def finished_run(fit, screens, out, **options):
    """The run at `out`: fitted if it is absent, resumed if it was interrupted."""
    if not Path(out).exists():
        return fit(*screens, out=out, **options)
    run = qfaray.open_run(out)
    if run.status()["state"] == "finished":
        return run
    return qfaray.resume(out, **{name: x for name, x in options.items() if name != "seed"})


def outcome(run):
    """How a run ended."""
    status = run.status()
    check = status["check"]
    end = "converged" if status["thresholds_met"] else "stuck" if check.get("stuck") else "capped"
    statistics = {"Highest R-hat": check["max_r_hat"], "Lowest ESS": check["min_ess_bulk"]}
    return {"End": end, "Draws": status["draws"], **statistics}


def show(title, rows):
    """Print a Markdown table under a heading."""
    frame = pd.DataFrame(rows)
    lines = [list(frame), ["---"] * frame.shape[1], *frame.itertuples(index=False)]
    print(f"\n### {title}\n")
    for line in lines:
        print("| " + " | ".join(map(_cell, line)) + " |")


def _cell(value):
    if pd.isna(value):
        return ""
    return f"{value:.4g}" if isinstance(value, float) else str(value)
