"""Reading draws and tables from files as people save them.

Start at `draws.py`, which picks a reader: a new format is a file beside `workbooks.py` and a case
there. Every format has its columns chosen by `choosing.py`. `docs/files.md` gives the rules.
"""
