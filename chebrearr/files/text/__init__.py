"""Numbers from text files as people save them.

Start at `columns.py`. `layout.py` works out a file's shape, and `parsing.py` then reads its values.
"""
