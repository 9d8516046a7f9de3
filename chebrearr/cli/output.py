"""Where results go: standard output, or a file that is replaced whole or not at all."""

import bz2
import errno
import gzip
import lzma
import os
import secrets
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

from chebrearr.cli import terminal
from chebrearr.common.errors import InputError

_REMEDIES = {
    errno.ENOENT: "create its folder, or check the path",
    errno.EISDIR: "name a file in that folder",
    errno.ENOSPC: "free some space, or write elsewhere",
}
_COMPRESSORS: dict[str, Any] = {
    # With no name and no time in it, the same draws give the same file.
    ".gz": lambda stream: gzip.GzipFile("", "wb", 6, stream, mtime=0),
    ".bz2": partial(bz2.open, mode="wb"),
    ".xz": partial(lzma.open, mode="wb"),
}


def inner_name(name: str) -> str:
    """The name without any ending that asks for compression."""
    stem, ending = os.path.splitext(name)
    return stem if ending.lower() in _COMPRESSORS else name


@contextmanager
def writing(name: str) -> Iterator[BinaryIO]:
    """Open an output, where "-" is standard output. A file appears only if the block succeeds."""
    compress = _COMPRESSORS.get(os.path.splitext(name)[1].lower(), nullcontext)
    with _opening(name) as file, compress(file) as stream:
        yield stream


@contextmanager
def _opening(name: str) -> Iterator[BinaryIO]:
    try:
        if name == "-":
            yield from _standard_output()
        elif os.path.exists(name) and not os.path.isfile(name):  # a pipe or a device
            with open(name, "wb") as stream:
                yield stream
        else:
            yield from _replacing(name)
    except BrokenPipeError:
        raise
    except OSError as error:
        remedy = _REMEDIES.get(error.errno or 0, "check the permissions, or write elsewhere")
        shown = "standard output" if name == "-" else name
        raise InputError(
            f"{shown}: cannot be written ({error.strerror or error}); {remedy}"
        ) from None


def print_result(text: str) -> None:
    """Print a line or more. The exit status still carries the verdict if nobody reads them."""
    with suppress(BrokenPipeError), writing("-"):
        sys.stdout.write(terminal.fitted(text, sys.stdout) + "\n")


def _standard_output() -> Iterator[BinaryIO]:
    if sys.stdout is None:
        raise OSError(errno.EBADF, "it is closed")
    try:
        yield sys.stdout.buffer
        sys.stdout.flush()
    except OSError:
        terminal.abandon(sys.stdout)
        raise


def _replacing(name: str) -> Iterator[BinaryIO]:
    if not os.path.basename(name):
        raise OSError(errno.EISDIR, "it is the name of a folder")
    path = Path(os.path.realpath(name))  # A link stays a link.
    if path.exists() and not os.access(path, os.W_OK):  # Renaming would ignore its protection.
        raise OSError(errno.EACCES, "it is read-only")
    draft = path.with_name(f".chebrearr-{secrets.token_hex(8)}.tmp")
    try:
        with draft.open("xb") as stream:
            if path.exists():
                shutil.copymode(path, draft)
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
