"""Does the joint-distribution test have teeth? Remove one term from a copy and run it again.

python -m benchmarks.accuracy.mutations [WORD ...]
runs the mutations whose names hold one of the words.
"""

import json
import shutil
import subprocess
import sys

from benchmarks.studies import ROOT, WORK, show

JHM, FAILURES, PLATES = ("jhm", "paper", False), ("jhm", "1.1.0", False), ("ihm", "all", False)
RIVAL = ("ihm", "paper", True)
# The term, the case of the test, a file under qfaray, the text that computes it, and that without.
MUTATIONS = [
    (
        "Jacobian of the t priors",
        JHM,
        "models/paper/kernels/density/hierarchy.py",
        "jacobian = x",
        "jacobian = 0.0",
    ),
    (
        "Truncation of log K and log r",
        JHM,
        "models/paper/kernels/density/hierarchy.py",
        "return log_normal_cdf(z) if any_lane(z < CERTAIN) else fill(0.0)",
        "return fill(0.0)",
    ),
    (
        "Truncation of log tau K in the updates of its family",
        JHM,
        "models/paper/kernels/moves/populations.py",
        "truncation = log_share_above(members.floor, location, log_sigma)",
        "truncation = 0.0",
    ),
    (
        "Truncation of the t priors in the moves of ORFs",
        JHM,
        "models/paper/kernels/density/hierarchy.py",
        " / positive)",
        ")",
    ),
    (
        "Hastings term of the jumps",
        JHM,
        "models/paper/kernels/moves/jumps.py",
        "log_weight - log(density)",
        "log_weight",
    ),
    (
        "Proposal density of the collapsed move",
        JHM,
        "models/paper/kernels/moves/collapsed.py",
        "where(u < 1, correction, 0.0)",
        "0.0",
    ),
    (
        "Jacobian of the transport",
        JHM,
        "models/paper/kernels/moves/transport.py",
        "log(by_K * by_r)",
        "0.0",
    ),
    (
        "Jacobian of the shared move",
        JHM,
        "models/paper/kernels/moves/shared.py",
        "log(jacobian) + ",
        "",
    ),
    (
        "Jacobian of the step along a ridge",
        JHM,
        "models/paper/kernels/moves/ridges.py",
        "math.log((G * G + new_v) / (G * G + v))",
        "0.0",
    ),
    (
        "Prior of the edges' common step",
        PLATES,
        "models/paper/plates.py",
        " + self.log_edge_prior_ratio()",
        "",
    ),
    (
        "Normaliser of the failures' prior",
        FAILURES,
        "models/paper/kernels/moves/populations.py",
        "* math.log1p(-power)",
        "* 0.0",
    ),
    (
        "Jacobian of a flat culture's flip",
        FAILURES,
        "models/paper/kernels/moves/failures.py",
        " + log(scale)",
        "",
    ),
    (
        "Langevin correction of the plates",
        PLATES,
        "models/paper/plates.py",
        "change + correction",
        "change",
    ),
    (
        "Jacobian of the rival jump",
        RIVAL,
        "models/paper/warmup/rivals.py",
        "self._log_volume[1 - here] - self._log_volume[here]",
        "0.0",
    ),
    (
        "Current point in the rival jump's reverse weight",
        RIVAL,
        "models/paper/kernels/moves/jumps.py",
        "not (side or measuring)",
        "False",
    ),
]
SCORE = """
import json, sys
from tests.models.paper.test_joint_distribution import joint_test
name, terms, gentle = json.loads(sys.argv[1])
scores = joint_test(name, terms, gentle=gentle)[0]
print(json.dumps(max((abs(z), key[0]) for key, z in scores.items())))
"""


def mutated(file, text, replacement):
    source = (ROOT / "qfaray" / file).read_text()
    if source.count(text) != 1:
        raise SystemExit(f"{file} no longer holds {text!r} exactly once")
    return source.replace(text, replacement)


def worst_score(case, file, source):
    copy = WORK / "mutant"
    shutil.rmtree(copy, ignore_errors=True)
    for package in ("qfaray", "tests"):
        shutil.copytree(ROOT / package, copy / package)
    (copy / "qfaray" / file).write_text(source)
    command = [sys.executable, "-c", SCORE, json.dumps(case)]
    score, name = json.loads(subprocess.check_output(command, cwd=copy, text=True))
    return {"Model": case[0].upper(), "Largest error (MCSE)": round(score, 1), "In": name}


def main(words):
    chosen = [each for each in MUTATIONS if not words or any(word in each[0] for word in words)]
    sources, rows = [mutated(*edit) for _, _, *edit in chosen], []
    for (term, case, file, *_), source in zip(chosen, sources, strict=True):
        rows.append({"Removed": term, **worst_score(case, file, source)})
        print(*rows[-1].values(), file=sys.stderr)
    show("The joint-distribution test, which fails above 4.2", rows)


if __name__ == "__main__":
    main(sys.argv[1:])
