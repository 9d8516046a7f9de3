"""From a path or standard input to a stream of decompressed bytes."""

import bz2
import gzip
import io
import lzma
import os
import re
import sys
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from chebrearr.common.errors import InputError

Source = str | os.PathLike[str] | BinaryIO

# Enough to tell text from binary data, and UTF-16 from UTF-8.
_HEAD_BYTES = 4096
_DECOMPRESSORS: dict[bytes, Any] = {
    rb"\x1f\x8b\x08": gzip.open,
    rb"BZh\d1AY&SY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}


class Opened(NamedTuple):
    """A stream at its start, and its first bytes. `path` is set if it can be memory-mapped."""

    stream: io.BufferedReader
    head: bytes
    path: Path | None


class _Rewound(io.RawIOBase):
    """A stream with the bytes already read put back in front, since pipes cannot seek."""

    def __init__(self, stream: Any) -> None:
        self._stream = stream
        self.head = b""
        while (room := _HEAD_BYTES - len(self.head)) and (more := stream.read(room)):
            self.head += more
        self._unread = io.BytesIO(self.head)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        read = getattr(self._stream, "readinto1", self._stream.readinto)  # whatever has arrived
        return self._unread.readinto(buffer) or read(buffer)


@contextmanager
def naming_errors(source: Source) -> Iterator[None]:
    """Put the name of the source in front of every error, and make each an `InputError`."""
    name = os.fspath(source) if isinstance(source, str | os.PathLike) else "input"
    name = "standard input" if name == "-" else name
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except FileNotFoundError:
        raise InputError(f"{name}: no such file; check the path") from None
    except IsADirectoryError:
        raise InputError(f"{name}: this is a folder; name a file in it") from None
    except (EOFError, zlib.error, lzma.LZMAError, gzip.BadGzipFile, zipfile.BadZipFile) as error:
        raise InputError(f"{name}: damaged or cut short ({error}); save it again") from None
    except OSError as error:
        cause = error.strerror or error
        raise InputError(f"{name}: cannot be read ({cause}); check the file") from None


@contextmanager
def unzipping() -> Iterator[None]:
    """For calls of `zipfile`, which has no error of its own for a password or for some damage."""
    try:
        yield
    except InputError:
        raise
    except (ValueError, RuntimeError) as error:
        raise InputError(
            f"the archive cannot be read ({error}); unpack it, or save it again"
        ) from None


def open_source(source: Source, closing: ExitStack) -> Opened:
    """Open `source`, where "-" is standard input. Only what is opened here is left to `closing`."""
    if source == "-" and (sys.stdin is None or sys.stdin.closed):
        raise InputError("it is closed; pipe the numbers in, or name a file")
    path = None
    stream: Any = sys.stdin.buffer if source == "-" else source
    if isinstance(stream, str | os.PathLike):
        path = Path(stream)
        stream = closing.enter_context(path.open("rb"))
    rewound = _Rewound(stream)
    for magic, decompress in _DECOMPRESSORS.items():
        if re.match(magic, rewound.head):
            path, rewound = (
                None,
                _Rewound(closing.enter_context(decompress(io.BufferedReader(rewound)))),
            )
            break
    if not rewound.head:
        raise InputError("it is empty; check the program that wrote it")
    mappable = path if path and path.is_file() else None
    return Opened(io.BufferedReader(rewound), rewound.head, mappable)


def seekable(opened: Opened, closing: ExitStack) -> BinaryIO:
    """The whole content, for the formats that keep their index at the end."""
    if opened.path:
        return closing.enter_context(opened.path.open("rb"))
    return io.BytesIO(opened.stream.read())
