"""Kernels index bare pointers, so every index is checked here once."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

SWEEPS = """
import pytest
from tests.models.paper.sampler import VARIANTS, Sampler, tiny_sampler
from tests.models.paper.test_awkward_screens import awkward

for name, terms in VARIANTS:
    tiny_sampler(name, terms, gentle=True).draws(30)
for terms in ("paper", "all"):  # this warm-up is long enough to try other modes
    sampler = Sampler("jhm", awkward("an ORF of zeros"), terms=terms, chains=2, warmup=320)
    sampler.draws(10)
sampler.memory.records["cultures"]["length"] = 1
with pytest.raises(IndexError, match="outside .*Culture"):
    sampler.advance(1)
"""


@pytest.mark.slow
def test_no_index_is_out_of_bounds_and_one_would_be_caught():
    environment, root = os.environ | {"NUMBA_BOUNDSCHECK": "1"}, Path(__file__).parents[3]
    command = [sys.executable, "-c", SWEEPS]
    done = subprocess.run(command, env=environment, cwd=root, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
