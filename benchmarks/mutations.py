"""Does the joint-distribution test have teeth? Remove one term from a copy and run it again."""

import shutil
import subprocess
import sys
from pathlib import Path

from benchmarks.studies import WORK, show

ROOT = Path(__file__).parents[1]
# The term, its file under qfaray/kernels, the text that computes it, and the text without it.
MUTATIONS = [
    ("Jacobian of the t priors", "hierarchy.py", "jacobian = x", "jacobian = 0.0"),
    (
        "Truncation of log K and log r",
        "hierarchy.py",
        "return log_normal_cdf((design.ceiling[trait] - centre) * root_tau)",
        "return 0.0",
    ),
    (
        "Truncation of log tau K in the Gibbs repeats",
        "moves/populations.py",
        "truncation = log_normal_cdf(z) if",
        "truncation = 0.0 if",
    ),
    ("Truncation of the t priors in the moves of ORFs", "hierarchy.py", " / positive)", ")"),
    ("Hastings term of the jumps", "moves/collapsed.py", " - height + correction", " - height"),
]
SCORE = """
from tests.models.test_joint_distribution import z_scores
print(*max((abs(z), key[0]) for key, z in z_scores("jhm").items()))
"""


def worst_score(file, text, replacement):
    copy = WORK / "mutant"
    shutil.rmtree(copy, ignore_errors=True)
    for package in ("qfaray", "tests"):
        shutil.copytree(ROOT / package, copy / package)
    path = copy / "qfaray" / "kernels" / file
    source = path.read_text()
    if source.count(text) != 1:
        raise SystemExit(f"{file} no longer holds {text!r} exactly once")
    path.write_text(source.replace(text, replacement))
    command = [sys.executable, "-c", SCORE]
    score, name = subprocess.check_output(command, cwd=copy, text=True).split()
    return {"Largest error (MCSE)": float(score), "In": name}


if __name__ == "__main__":
    rows = [{"Removed": term, **worst_score(*edit)} for term, *edit in MUTATIONS]
    show("The joint-distribution test of the JHM, which fails above 4.2", rows)
