"""The `chebrearr` command.

Start at `commands.py`, which declares the flags and imports nothing slow, so that the help comes at
once. `program.py` runs it and sets the exit status. See `docs/command.md`.
"""

from chebrearr.cli.program import main

__all__ = ["main"]
