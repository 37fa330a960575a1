"""The time and size of the report of each run: python -m benchmarks.speed.report RUN...

The time is that of the whole command, in a new process.
"""

import argparse
import subprocess
import sys
import time

import qfaray
from benchmarks.studies import WORK, show


def measure(path, annotation):
    run, output = qfaray.open_run(path), WORK / "report.html"
    command = [sys.executable, "-m", "qfaray", "report", path, "-o", output]
    start = time.perf_counter()
    subprocess.run(command + [f"--annotation={file}" for file in annotation], check=True)
    seconds, sizes = time.perf_counter() - start, run.observations().sizes
    return {
        "Run": path,
        "Observations": f"{sizes.get('observation', sizes['culture']):,}",
        "Draws a chain": run.status()["draws"],
        "MB": round(output.stat().st_size / 1e6, 1),
        "Seconds": round(seconds, 1),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", metavar="RUN", nargs="+")
    parser.add_argument("--annotation", metavar="FILE", action="append", default=[])
    arguments = parser.parse_args()
    WORK.mkdir(parents=True, exist_ok=True)
    show("Reports", [measure(path, arguments.annotation) for path in arguments.runs])


if __name__ == "__main__":
    main()
