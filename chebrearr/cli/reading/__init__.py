"""Reading draws and tables from files as people save them. `docs/files.md` gives the rules."""

from chebrearr.cli.reading.draws import FORMATS, read_draws
from chebrearr.cli.reading.results import Draws
from chebrearr.cli.reading.table import read_table

__all__ = ["FORMATS", "Draws", "read_draws", "read_table"]
