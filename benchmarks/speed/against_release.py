"""Times against release 1.1.0, in turns, from the command to its end.

python -m benchmarks.speed.against_release [--alone] [CASE[:SEED,SEED...] ...]

`--alone` leaves the release out. Its source comes from git.
"""

import subprocess
import sys

from benchmarks.accuracy.measured import PLATE_15, RAD9
from benchmarks.speed.measuring import importing_from, stored_gigabytes, timed
from benchmarks.studies import ROOT, WORK, genome_curves, outcome, show

RELEASE = "2d6c04d"
# The words of each command, and its seeds.
CASES = {
    "genome": (lambda: ["analyse", *genome_curves("--plates")], (51, 52, 53)),
    "tutorial": (lambda: ["analyse", *PLATE_15], (0, 1, 2)),
    "paper": (lambda: ["fit", "jhm", *genome_curves()], (51, 52, 53)),
    "rad9": (lambda: ["analyse", RAD9[23], RAD9[27]], (0,)),
}


def release_source():
    if not (folder := WORK / RELEASE).exists():
        folder.mkdir(parents=True)
        archive = subprocess.check_output(["git", "archive", RELEASE, "qfaray"], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
    return folder


def compile_kernels(source, module):
    code = f"from {module} import compile_kernels; compile_kernels()"
    subprocess.run([sys.executable, "-c", code], check=True, **importing_from(source))


def fits(case, seeds, versions):
    words, usual = CASES[case]
    for seed in seeds or usual:
        for version, source in versions.items():
            name = f"{case}-{version}-{seed}"
            run, cost = timed(name, *words(), "--seed", seed, interval=2.0, source=source)
            row = {"Case": case, "Version": version, "Seed": seed, **outcome(run)}
            row |= cost._asdict() | {"Store (GB)": stored_gigabytes(WORK / name)}
            print(row, file=sys.stderr)
            yield row


def main(words):
    versions, rows = {"now": ROOT}, []
    compile_kernels(ROOT, "qfaray.models.paper.build")
    if "--alone" not in words:
        versions["1.1.0"] = release_source()
        compile_kernels(versions["1.1.0"], "qfaray.models.build")
    for word in [word for word in words if word != "--alone"] or CASES:
        case, _, seeds = word.partition(":")
        rows += fits(case, [int(seed) for seed in seeds.split(",") if seed], versions)
    show("In turns", rows)


if __name__ == "__main__":
    main(sys.argv[1:])
