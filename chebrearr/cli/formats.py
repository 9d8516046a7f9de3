"""Numbers and pictures as bytes."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, BinaryIO

import numpy as np

from chebrearr.cli.values import picture_format
from chebrearr.common.types import Floats
from chebrearr.files.binary import RAW_TYPES

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Sharp on a dense screen, and enough for print at the width of a column.
DOTS_PER_INCH = 200


def write_draws(stream: BinaryIO, chunks: Iterable[Floats], count: int, format: str) -> None:
    """Write `count` draws. As text, each has the fewest digits that give back the same double."""
    if format == "npy":
        header = {"descr": "<f8", "fortran_order": False, "shape": (count,)}
        np.lib.format.write_array_header_1_0(stream, header)
    for chunk in chunks:
        if format == "text":
            lines = "\n".join([*map(repr, chunk.tolist()), ""])
            stream.write(lines.replace(".0\n", "\n").encode())  # Counts read as integers.
        else:
            stream.write(chunk.astype(RAW_TYPES.get(format, "<f8"), copy=False).data)


def write_table(stream: BinaryIO, levels: Floats, probabilities: Floats) -> None:
    rows = zip(levels.tolist(), probabilities.tolist(), strict=True)
    stream.write("".join(["y,level_cdf\n", *(f"{y!r},{q!r}\n" for y, q in rows)]).encode())


def write_picture(stream: BinaryIO, figure: Figure, name: str) -> None:
    figure.savefig(stream, format=picture_format(name), dpi=DOTS_PER_INCH)
