"""Ctrl-C in a long test, which ends the reading and so gives a result on the draws read so far."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TypeVar

from chebrearr.common.errors import InputError

T = TypeVar("T")


class Interruption:
    """The first Ctrl-C sets `requested`, and breaks off any read. The next one aborts."""

    requested = False
    _reading = False

    def _handle(self, *_: object) -> None:
        again, self.requested = self.requested, True
        if again or self._reading:
            raise KeyboardInterrupt

    @contextmanager
    def allowed(self) -> Iterator[None]:
        ours = threading.current_thread() is threading.main_thread()
        if not ours or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            yield
            return
        signal.signal(signal.SIGINT, self._handle)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)

    def until_requested(self, chunks: Iterator[T]) -> Iterator[T]:
        """The chunks. Ctrl-C also kills the writer of a pipe, perhaps in the middle of a value."""
        while True:
            try:
                self._reading = True
                chunk = None if self.requested else next(chunks, None)
                self._reading = False
            except (KeyboardInterrupt, InputError):
                self._reading = False
                if not self.requested:
                    raise
                return
            if chunk is None:
                return
            yield chunk
