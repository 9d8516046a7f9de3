"""Telling the user what a long run is doing."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import event

from chebrearr.cli import terminal

# Seconds before the first update and between updates: quick runs show none, and none flickers.
UPDATE_INTERVAL = 0.5


class _CompilationNotice(event.Listener):
    """Numba sends its event only when it compiles, and not when it loads from its cache."""

    given = False

    def on_start(self, _: Any) -> None:
        if not self.given:
            self.given = True
            terminal.note("compiling kernels, which takes some seconds; later runs reuse them")

    def on_end(self, _: Any) -> None:
        pass


@contextmanager
def announcing_compilation() -> Iterator[None]:
    with event.install_listener("numba:compile", _CompilationNotice()):
        yield


@contextmanager
def counting(verb: str, total: int | None, hint: str = "") -> Iterator[Callable[[int], None]]:
    """Give a function to call with the number of draws done, which a terminal then shows."""
    start = shown = time.monotonic()

    def update(done: int) -> None:
        nonlocal shown
        if (now := time.monotonic()) - shown >= UPDATE_INTERVAL:
            shown = now
            share = f" ({done / total:.0%})" if total else ""
            terminal.status(f"{done:,} draws {verb}{share} in {now - start:.0f} s{hint}")

    try:
        yield update
    finally:
        if shown != start:
            terminal.status("")
