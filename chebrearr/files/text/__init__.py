"""Numbers from text files as people save them.

Start at `reading.py`. `layout.py` works out a file's shape, `header.py` and `footer.py` find the
ends of its table, and `parsing.py` (for columns) or `sequences.py` (for every cell) reads it.
"""
