"""A passing line on the terminal, for work that turns out to be long."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar

# Seconds before the first line and between lines: quick work shows none, and none flickers.
PATIENCE, UPDATE_INTERVAL = 2.0, 0.5

_ERASE_LINE = "\r\x1b[K"
_under_way = ContextVar("under_way", default=False)


def _show(text: str) -> None:
    with suppress(AttributeError, OSError, ValueError):  # a lost line must not cost the result
        if sys.stderr.isatty() and os.environ.get("TERM") != "dumb":
            sys.stderr.write(_ERASE_LINE + text)
            sys.stderr.flush()


def erase() -> None:
    """Make room for a lasting message."""
    if _under_way.get():
        _show("")


@contextmanager
def progress(work: str, on_ctrl_c: str = "stops it") -> Iterator[Callable[[str], None]]:
    """Give a function to call with how far the work has got. Work within other work is silent."""
    start, nested, token = time.monotonic(), _under_way.get(), _under_way.set(True)
    due, shown = start + PATIENCE, False

    def update(state: str) -> None:
        nonlocal due, shown
        if not nested and (now := time.monotonic()) >= due:
            due, shown = now + UPDATE_INTERVAL, True
            _show(f"{work}: {state} in {now - start:.0f} s; Ctrl-C {on_ctrl_c}")

    try:
        yield update
    finally:
        _under_way.reset(token)
        if shown:
            _show("")
