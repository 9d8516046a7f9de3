"""Reading draws and tables from files as people save them.

Start at `draws.py`, which picks a reader: a new format is a file beside `binary.py` and a case
there. `docs/files.md` gives the rules.
"""

from chebrearr.files.draws import FORMATS, read_draws
from chebrearr.files.records import Draws
from chebrearr.files.table import read_table

__all__ = ["FORMATS", "Draws", "read_draws", "read_table"]
