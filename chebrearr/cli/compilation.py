"""Telling the user why a first run is slow."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import event

from chebrearr.cli import terminal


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
