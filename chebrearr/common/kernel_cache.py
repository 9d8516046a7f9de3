"""Compiled kernels on disk.

Numba's own cache watches only a kernel's file, and so would keep old machine code after a change
to what the kernel calls. Here each file starts with a digest of itself and of every source that
the kernel's module imports. One that is stale, damaged or unwritable costs only a compile.
"""

import hashlib
import os
import pickle
import re
import sys
import uuid
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

_IMPORT = re.compile(rb"^from ([\w.]+) import (\([^)]*\)|.*)|^import ([\w.]+)", re.MULTILINE)
_DIGEST_BYTES = hashlib.sha256().digest_size


@cache
def _source(module: str) -> bytes:
    file = getattr(sys.modules.get(module), "__file__", None)
    return Path(file).read_bytes() if file else b""


@cache
def sources_digest(module: str) -> bytes:
    """A digest of the module, and of all in its own package that it imports, however remotely."""
    package, found, digest = module.partition(".")[0], [module], hashlib.sha256()
    for name in found:  # the list grows
        digest.update(_source(name))
        for parent, members, plain in _IMPORT.findall(_source(name)):
            inner = [parent + b"." + member for member in re.findall(rb"\w+", members)]
            for imported in map(bytes.decode, [parent, plain, *inner]):
                if imported.startswith(package + ".") and imported not in found:
                    found.append(imported)
    return digest.digest()


class _Files:
    """One file for each signature and processor, so that there is no index to race for."""

    def __init__(self, stem: Path, module: str) -> None:
        self._stem, self._module = stem, module

    def _path(self, key: Any) -> Path:
        return Path(f"{self._stem}.{hashlib.sha256(repr(key[:2]).encode()).hexdigest()[:16]}.nbc")

    def _digest(self, payload: bytes) -> bytes:
        origin = numba.__version__.encode() + sources_digest(self._module)
        return hashlib.sha256(origin + payload).digest()

    def load(self, key: Any) -> Any:
        stored = self._path(key).read_bytes()
        payload = stored[_DIGEST_BYTES:]
        return pickle.loads(payload) if stored.startswith(self._digest(payload)) else None

    def save(self, key: Any, data: Any) -> None:
        payload, partial = dumps(data), Path(f"{self._stem}.{uuid.uuid4().hex[:16]}")
        try:
            partial.write_bytes(self._digest(payload) + payload)
            os.replace(partial, self._path(key))
        finally:
            partial.unlink(missing_ok=True)

    def flush(self) -> None:
        """Each file vouches for itself, so there is nothing to forget."""


class KernelCache(FunctionCache):
    def __init__(self, function: Any) -> None:
        super().__init__(function)
        stem = Path(self.cache_path, self._impl.filename_base)
        self._cache_file = _Files(stem, function.__module__)

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Numba would first load all that it can compile, and scipy.linalg with it, which takes
        # longer than a small test. Code that is already compiled needs only the memory allocator.
        with suppress(Exception):
            rtsys.initialize(context)
            return self._load_overload(signature, context)

    def save_overload(self, signature: Any, data: Any) -> None:
        with suppress(OSError):
            super().save_overload(signature, data)
