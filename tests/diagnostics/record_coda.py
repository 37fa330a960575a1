"""Write coda.json again: `python -m tests.diagnostics.record_coda`. It needs R with coda."""

import json
import subprocess
from pathlib import Path

from tests.diagnostics.chains import coda_chains

RECORD = Path(__file__).with_name("coda.json")
_PROGRAM = """
chain <- coda::mcmc(scan("stdin", quiet = TRUE))
lengths <- coda::raftery.diag(chain)$resmatrix
cat(format(c(coda::heidel.diag(chain), if (is.matrix(lengths)) lengths), digits = 12))
"""
_NAMES = "stest start pvalue htest mean halfwidth M N Nmin I"


def ask_coda(chain):
    answer = subprocess.run(
        ["Rscript", "-e", _PROGRAM],
        input="\n".join(map(repr, chain.tolist())),
        capture_output=True,
        text=True,
        check=True,
    )
    values = [None if word == "NA" else float(word) for word in answer.stdout.split()]
    return dict(zip(_NAMES.split(), values, strict=False))


if __name__ == "__main__":
    record = {name: ask_coda(chain) for name, chain in coda_chains().items()}
    RECORD.write_text(json.dumps(record, indent=1) + "\n")
