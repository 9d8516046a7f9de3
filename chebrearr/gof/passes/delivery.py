"""Sending an object to each worker of a Dask cluster once. Only a cluster's passes import this.

It travels as a plugin, and not as an input of the tasks. So it does not draw tasks away from their
chunks, and it also reaches a worker that joins later or takes the place of a lost one.
"""

import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from distributed import Client, WorkerPlugin, get_worker


class _Parcel(WorkerPlugin):
    def __init__(self, content: Any) -> None:
        self.content = content


def _unpacked(name: str) -> Any:
    parcel: Any = get_worker().plugins[name]
    return parcel.content


@contextmanager
def delivered(client: Client, content: Any) -> Iterator[Callable[[], Any]]:
    """Give a small function that returns the content when a task calls it."""
    name = f"chebrearr-{uuid.uuid4().hex}"
    try:
        client.register_plugin(_Parcel(content), name=name)
        yield partial(_unpacked, name)
    finally:
        with suppress(OSError, RuntimeError, ValueError, KeyError):  # a cluster that has gone
            client.unregister_worker_plugin(name)
