"""Time courses with a column, a row or a place in a grid for each culture.

Plate readers put such blocks among settings, results and other reads. They are found by their
shape, whoever made the instrument. allotropy has a parser for each vendor's untouched export, but
it holds pandas below 3 and jsonschema below 4.18, and does not read what people arrange by hand.
"""
