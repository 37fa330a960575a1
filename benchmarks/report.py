"""The time and size of the report of each run: python -m benchmarks.report RUN...

The time is that of the whole command, in a new process.
"""

import argparse
import subprocess
import sys
import time
from pathlib import Path

import qfaray

WORK = Path(__file__).parent / "work" / "report"


def measure(path, annotation):
    run, output = qfaray.open_run(path), WORK / "report.html"
    command = [sys.executable, "-m", "qfaray", "report", path, "-o", output]
    start = time.perf_counter()
    subprocess.run(command + [f"--annotation={file}" for file in annotation], check=True)
    seconds, sizes = time.perf_counter() - start, run.observations().sizes
    counts = sizes["orf"], sizes.get("observation", sizes["culture"]), run.status()["draws"]
    cells = [path, run.model, *(f"{count:,}" for count in counts)]
    return [*cells, f"{output.stat().st_size / 1e6:.1f}", f"{seconds:.1f}"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", metavar="RUN", nargs="+")
    parser.add_argument("--annotation", metavar="FILE", action="append", default=[])
    arguments = parser.parse_args()
    WORK.mkdir(parents=True, exist_ok=True)
    rows = [measure(path, arguments.annotation) for path in arguments.runs]
    header = ["Run", "Model", "ORFs", "Observations", "Draws a chain", "MB", "Seconds"]
    for row in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join(row)} |")


if __name__ == "__main__":
    main()
