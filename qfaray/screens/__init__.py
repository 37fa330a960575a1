"""From users' files to checked tables of readings, and to the observations that models fit.

`loading.py` is the way in. A screen passes through the folders in this order:

    files/             bytes to sheets, which are grids of text
    tables/, wide/     a sheet's cells to rows, one for each reading. Each column has a *role*,
                       such as "time" or "orf", whatever its header was
    labels/            each row gets its plate, strain, culture and condition
    cleaning/          rows are selected, corrected and checked

`sources.py` finds the files and runs the first two steps. A `Reading` goes along all the way, and
keeps what was dropped and where each row came from.
"""
