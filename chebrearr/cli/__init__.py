"""The `chebrearr` command.

Start at `commands.py`. `program.py` runs it and sets the exit status. See `docs/command.md`.
"""

from chebrearr.cli.program import main

__all__ = ["main"]
