"""The commands that write numbers: `sample` and `table`."""

import sys
from typing import BinaryIO

import numpy as np

from chebrearr.cli import terminal
from chebrearr.cli.densities.model import Model
from chebrearr.cli.output import inner_name, writing
from chebrearr.common.errors import InputError
from chebrearr.common.progress import progress
from chebrearr.common.types import Floats
from chebrearr.files.records import RAW_TYPES
from chebrearr.plot.level_cdfs import levels_to_plot

# 8 MB of doubles: enough to keep every core busy, and small against memory.
SAMPLE_CHUNK = 1 << 20


def run_sample(
    model: Model, count: int, seed: int | None, format: str | None, output: str, workers: int | None
) -> None:
    format = format or ("npy" if inner_name(output).lower().endswith(".npy") else "text")
    if output == "-" and terminal.is_terminal(sys.stdout) and format != "text":
        raise InputError(f"{format} would garble the terminal; give --output, or use a pipe")
    several = len(model.variables) > 1
    with writing(output) as stream:
        density, rng = model.law(), np.random.default_rng(seed)
        threads = {} if several else {"workers": workers}
        if format == "npy":
            shape = (count, len(model.variables)) if several else (count,)
            header = {"descr": "<f8", "fortran_order": False, "shape": shape}
            np.lib.format.write_array_header_1_0(stream, header)
        elif format == "text" and several:
            stream.write(f"{','.join(model.variables)}\n".encode())
        with progress("sampling") as show:
            for done in range(0, count, SAMPLE_CHUNK):
                if output != "-":  # In a pipeline the reader shows progress, and two would fight.
                    show(f"{done:,} draws written ({done / count:.0%})")
                draws = density.rvs(min(SAMPLE_CHUNK, count - done), rng, **threads)
                write_draws(stream, draws, format)


def write_draws(stream: BinaryIO, draws: Floats, format: str) -> None:
    """As text, each number has the fewest digits that give back the same double."""
    if format != "text":
        stream.write(np.ascontiguousarray(draws, RAW_TYPES.get(format, "<f8")).reshape(-1).data)
        return
    line = repr if draws.ndim == 1 else lambda point: ",".join(map(repr, point))
    text = "\n".join([*map(line, draws.tolist()), ""])
    stream.write(text.replace(".0\n", "\n").encode())  # Counts read as integers.


def run_table(model: Model, levels: tuple[list[float], ...], output: str) -> None:
    with writing(output) as stream:
        level_cdf = model.law().level_cdf
        y = np.concatenate(levels) if levels else levels_to_plot(level_cdf)
        write_table(stream, y, level_cdf(y))


def write_table(stream: BinaryIO, levels: Floats, probabilities: Floats) -> None:
    rows = zip(levels.tolist(), probabilities.tolist(), strict=True)
    stream.write("".join(["y,level_cdf\n", *(f"{y!r},{q!r}\n" for y, q in rows)]).encode())
