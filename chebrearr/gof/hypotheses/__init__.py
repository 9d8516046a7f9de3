"""Laws as the tests of draws see them: maps from draws to [0, 1].

Start at `interface.py`. Each kind of law has a file that meets it.
"""
