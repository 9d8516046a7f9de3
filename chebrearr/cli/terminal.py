"""Writing text to the standard streams, whatever their encoding and whether or not they work."""

import os
import sys
import unicodedata
from contextlib import suppress
from typing import IO, Any

from chebrearr.common import progress

_IN_ASCII = {
    "𝒫": "level_cdf",
    "√": "sqrt ",
    "∫": "integral of",
    "∞": "inf",
    "≤": "<=",
    "≥": ">=",
    "≈": "~",
    "±": "+-",
    "×": "x",
    "−": "-",
    "–": "-",
    "…": "...",
    "α": "alpha",
    "π": "pi",
}


def fitted(text: str, stream: IO[str]) -> str:
    """The text in characters that the stream can encode and that a terminal will not act on."""
    encoding = getattr(stream, "encoding", None) or "utf-8"

    def shown(character: str) -> str:
        if character in "\n\t" or unicodedata.category(character) != "Cc":
            with suppress(UnicodeError):
                character.encode(encoding)
                return character
        return _IN_ASCII.get(character) or ascii(character)[1:-1]

    return "".join(map(shown, text))


def is_terminal(stream: IO[Any] | None) -> bool:
    return stream is not None and stream.isatty()


def tell(text: str) -> None:
    """Write a message to standard error."""
    progress.erase()
    _to_stderr(fitted(text, sys.stderr) + "\n")


def note(text: str) -> None:
    tell(f"note: {text}")


def _to_stderr(text: str) -> None:
    if sys.stderr is None:
        return
    try:
        sys.stderr.write(text)
        sys.stderr.flush()
    except OSError:  # A lost message must not change the exit status.
        abandon(sys.stderr)


def abandon(stream: IO[Any] | None) -> None:
    """Discard what a failed stream still holds, or Python would fail on it again at exit."""
    if stream is None:
        return
    with suppress(OSError), open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())
