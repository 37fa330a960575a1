import io

import pandas as pd
import pytest

from tests.running import command


@pytest.mark.slow
def test_the_demo_finds_planted_interactions():
    result = command("demo")
    assert result.returncode == 0, result.stderr
    table = pd.read_csv(io.StringIO(result.stdout), sep="\t")
    hits = table[table["type"] != "none"]
    assert (table["planted"] == "yes").sum() == 6
    assert (hits["planted"] == "yes").sum() >= 4 and (hits["planted"] == "no").sum() <= 1
