"""The `chebrearr` command. `docs/command.md` describes it."""

from chebrearr.cli.program import main

__all__ = ["main"]
