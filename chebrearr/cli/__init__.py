"""The `chebrearr` command."""
