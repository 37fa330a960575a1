"""Times against release 1.0.0, in turns.

python -m benchmarks.speed.against_release [CASE[:SEEDS] ...]

SEEDS are separated by commas, and `--alone` leaves the release out. Its source comes from git.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd

from benchmarks.accuracy.measured import PLATE_15, TERMS
from benchmarks.speed.measuring import importing_from, stored_gigabytes, timed_fit
from benchmarks.studies import SHARED, WORK, genome_curves, outcome, show

RELEASE, ROOT = "abf6cea", Path(__file__).parents[2]
COMPILE = """
import time
from qfaray.models.paper.build import compile_kernels
began = time.process_time()
compile_kernels()
print(time.process_time() - began)
"""


def genome_with_plates():
    plates = pd.read_csv(SHARED / "data/genome-fitness/plates.tsv.gz", sep="\t")
    for path in genome_curves():
        if not (joined := path.with_stem(f"{path.stem}-plates")).exists():
            own = plates[plates["condition"] == path.stem].drop(columns="condition")
            rows = pd.read_csv(path, sep="\t", keep_default_na=False)
            rows.merge(own, how="left").to_csv(joined, sep="\t", index=False)
        yield joined


# The screens, further options and the seeds.
CASES = {
    "genome": (genome_curves, (), (51, 52, 53, 54)),
    "genome-terms": (genome_with_plates, TERMS, (51,)),
    "plate15": (lambda: PLATE_15, (), (0, 1, 2)),
}


def release_source():
    if not (folder := WORK / RELEASE).exists():
        folder.mkdir(parents=True)
        archive = subprocess.check_output(["git", "archive", RELEASE, "qfaray"], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
    return folder


def seconds_to_compile(source, **variables):
    where = importing_from(source, **variables)
    return float(subprocess.check_output([sys.executable, "-c", COMPILE], **where))


def fits(case, seeds, versions):
    screens, options, usual = CASES[case]
    for seed in seeds or usual:
        for version, source in list(versions.items())[: 1 if options else None]:
            name = f"{case}-{version}-{seed}"
            run, cost = timed_fit(name, "jhm", screens(), *options, "--seed", seed, source=source)
            row = {"Case": case, "Version": version, "Seed": seed, **outcome(run)}
            row |= cost._asdict() | {"Store (GB)": stored_gigabytes(WORK / name)}
            print(row, file=sys.stderr)
            yield row


def main(words):
    versions = {"now": ROOT} | ({} if "--alone" in words else {"1.0.0": release_source()})
    for source in versions.values():
        seconds_to_compile(source)
    rows = []
    for word in [word for word in words if word != "--alone"] or [*CASES, "compilation"]:
        case, _, seeds = word.partition(":")
        if case != "compilation":
            rows += fits(case, [int(seed) for seed in seeds.split(",") if seed], versions)
            continue
        for version, source in versions.items():
            with tempfile.TemporaryDirectory() as empty:
                seconds = seconds_to_compile(source, NUMBA_CACHE_DIR=empty)
            rows.append({"Case": case, "Version": version, "cpu_seconds": seconds})
    show("In turns", rows)


if __name__ == "__main__":
    main(sys.argv[1:])
