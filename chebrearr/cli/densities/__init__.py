"""From --pdf, --dist and --table to what the library tests against. Start at `model.py`."""
