"""Laws as the tests of draws see them: maps from draws to [0, 1].

Start at `interface.py`. Each kind of law has a file that meets it. Draws that were rounded, to a
step or to floats, are drawn again within their cells by `redrawing.py`.
"""
