"""The domain as cells, refined only where the level in hand needs it."""

from itertools import pairwise
from typing import Any

from mpmath import mp

from chebrearr.reference.cells import Cell, Level, OpenEnd, Span
from chebrearr.reference.sampler import PrecisionExhausted, Sampler, UnresolvedError

# Room for about a thousand extrema, in a few hundred megabytes.
_MAX_CELLS = 6000
# The scan of an infinite tail ends here, or when the density has fallen below 2^-(10^12):
# further out, a function such as exp(-exp(x)) would exhaust mpmath.
_SCAN_REACH = 1e30
_VANISHED_BITS = -(10**12)
# Each cell of a tail is longer than the last by a factor of at least this, and of distance^(1/4).
_TAIL_GROWTH = 3
# A tail that starts at c is first scanned on a scale of 1, or this fraction of c if that is more.
_LOCAL_SCALE = 1e-9
# Cells that the scan gives to a part of the domain, however short it is.
_MIN_SCAN_CELLS = 2


class Partition:
    """Cells that cover the domain, none of them across one of the `marks`.

    The marks ascend and include both ends. The scan gives a bounded domain `scan_cells` cells.
    """

    def __init__(self, pdf: Sampler, marks: list[Any], scan_cells: int) -> None:
        self._pdf = pdf
        self._cells: list[Cell] = []
        finite = [mark for mark in marks if mp.isfinite(mark)]
        for low, high in pairwise(finite):
            count = int(mp.ceil(scan_cells * (high - low) / (finite[-1] - finite[0])))
            self._scan_interval(low, high, max(count, _MIN_SCAN_CELLS))
        for origin, end in ((finite[0], marks[0]), (finite[-1], marks[-1])):
            if mp.isinf(end):
                self._scan_tail(origin, end, scan_cells)
        self._limit = _MAX_CELLS + len(self._cells)

    def _scan_interval(self, low: Any, high: Any, count: int) -> None:
        pdf, gap = self._pdf, (high - low) * self._pdf.tolerance
        for end, x in ((low, low + gap), (high, high - gap)):
            if not pdf.can_divide(end, x):
                raise PrecisionExhausted(end)
        # Off the round numbers, where formulas have their singular points.
        inner = [low + (high - low) * (k + mp.sin(k) / 10) / count for k in range(1, count)]
        samples = [pdf(x) for x in (low + gap, *inner, high - gap)]
        self._cells += [Span(pdf, left, right) for left, right in pairwise(samples)]
        self._cells += [OpenEnd(pdf, samples[0], low, low), OpenEnd(pdf, samples[-1], high, high)]

    def _scan_tail(self, origin: Any, end: Any, scan_cells: int) -> None:
        pdf, unit = self._pdf, mp.sign(end) * max(1, abs(origin) * _LOCAL_SCALE)
        last = pdf(origin + unit * pdf.tolerance)
        self._cells.append(OpenEnd(pdf, last, origin, origin))
        distance, anchor = mp.e / scan_cells, None
        while distance < _SCAN_REACH:
            previous, last = last, pdf(origin + unit * distance)
            self._cells.append(Span(pdf, min(previous, last), max(previous, last), anchor))
            if 0 < last.value < previous.value and mp.mag(last.value) < _VANISHED_BITS:
                break
            distance, anchor = distance * max(_TAIL_GROWTH, mp.root(distance, 4)), origin
        self._cells.append(OpenEnd(pdf, last, end, origin))

    def mass_below(self, level: Level) -> Any:
        """The integral of the density over the points where it is at most the level."""
        pdf = self._pdf
        shares = {cell: cell.share(pdf, level) for cell in self._cells}
        while True:
            mass, error = map(mp.fsum, zip(*shares.values(), strict=True))
            if error <= pdf.tolerance * mass:
                self._cells = list(shares)
                return mass
            # The error is added because a mass that is still far too low would refine everything.
            allowance = pdf.tolerance * (mass + error) / (2 * len(shares))
            for cell in [cell for cell, (_, error) in shares.items() if error > allowance]:
                del shares[cell]
                shares |= {part: part.share(pdf, level) for part in cell.divide(pdf)}
                if len(shares) > self._limit:
                    raise UnresolvedError(
                        f"the density is not resolved by {self._limit:,} cells, for example near "
                        f"x = {mp.nstr(cell.left.x, 8)}; if it oscillates without end, narrow the "
                        "domain, and if it is a function, use only mpmath's arithmetic in it"
                    )
