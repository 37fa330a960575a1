"""A small screen, in the form that `import_screen` gives it."""

import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

from qfaray import InputError, import_screen

# Made-up data in the shapes of real exports and of reported situations.
CASES = Path(__file__).with_name("cases")
GENES = {"YAL001W": "NA", "YBR208C": "DUR1,2", "YIL154C": "IMP2'", "YKL134C": "OCT1"}


def tidy():
    rows = [
        (orf, gene, f"{plate}_02_{column:02}", time, round(time * growth, 6), plate, 2, column)
        for column, (orf, gene) in enumerate(GENES.items(), 2)
        for plate, growth in (("P1", 0.011 * column), ("P2", 0.013 * column))
        for time in (0.25, 1.125, 2.5)
    ]
    names = ["orf", "gene", "culture", "time", "density", "plate", "row", "column"]
    return pd.DataFrame(rows, columns=names)


def assert_same(found, expected=None):
    expected = tidy() if expected is None else expected
    pd.testing.assert_frame_equal(found, expected, check_dtype=False, rtol=1e-9, atol=1e-14)


def refused(source, message, **options):
    with pytest.raises(InputError, match=message):
        import_screen(source, **options)


def hinted(source, **options):
    """The table that comes of giving the first flag that each refusal suggests."""
    for _ in range(3):
        try:
            return import_screen(source, **options)
        except InputError as error:
            options = with_flag(options, str(error))
    raise AssertionError(f"the hints lead nowhere: {options}")


def with_flag(options, message):
    flag, value = re.search(r"--([a-z-]+)(?: ('[^']*'|[^\s,]*[^\s,.]))?", message).groups()
    name, value = flag.replace("-", "_"), True if value is None else shlex.split(value)[0]
    return options | {name: [*options.get(name, []), value] if name == "columns" else value}


def warnings_in(log):
    return [record.getMessage() for record in log.records if record.levelname == "WARNING"]
