"""The former home of `cells` and `table_finding`."""

from qfaray.screens.cells import clean
from qfaray.screens.table_finding import read_table

__all__ = ["clean", "read_table"]
