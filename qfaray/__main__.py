"""`python -m qfaray` is the `qfaray` command."""

from qfaray.cli.main import main

main()
