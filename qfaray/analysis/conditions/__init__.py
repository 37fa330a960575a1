"""The results of a run with any number of conditions, all computed from its stored draws.

`draws` reads them, `effects` compares two conditions in each draw, `tables` makes the hit tables,
`doses` follows the strains through a series of doses, and `differences` compares each hit's
strongest condition with the others.
"""
