"""The results of a run with any number of conditions, all computed from its stored draws.

`draws` reads them, `effects` compares two conditions in each draw, `tables` makes the hit tables,
and `doses` follows the strains through a series of doses.
"""
