"""Evaluating eight pieces at once, each at its own point, with vector instructions.

The compiler does not find this by itself: each point reads another row of the table, so the rows
have to be transposed in registers first. The code is LLVM's own, and suits any processor.
"""

from collections.abc import Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from chebrearr.series.rows import ANCHOR, BASE, COEFFICIENTS, COLUMNS, OFFSET, POWER, SCALE

WIDTH = 8
_HALF = WIDTH // 2
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_EVEN_LANES, _ODD_LANES = (0, 8, 2, 10, 4, 12, 6, 14), (1, 9, 3, 11, 5, 13, 7, 15)
_PAIRS_OF_LANES = (0, 1, 4, 5, 8, 9, 12, 13), (2, 3, 6, 7, 10, 11, 14, 15)


class _Vectors:
    """The few operations needed, on vectors of WIDTH doubles."""

    def __init__(self, builder: Any) -> None:
        self.builder = builder

    def constant(self, value: float) -> Any:
        return ir.Constant(_VECTOR, [value] * WIDTH)

    def address(self, data: Any, index: Any, width: int = WIDTH) -> Any:
        kind = ir.VectorType(ir.DoubleType(), width)
        return self.builder.bitcast(self.builder.gep(data, [index]), kind.as_pointer())

    def load(self, data: Any, index: Any, width: int = WIDTH) -> Any:
        return self.builder.load(self.address(data, index, width), align=8)

    def call(self, name: str, *arguments: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR] * len(arguments))
        function = cgutils.get_or_insert_function(
            self.builder.module, kind, f"llvm.{name}.v{WIDTH}f64"
        )
        return self.builder.call(function, arguments)

    def holds(self, a: Any, relation: str, b: float) -> Any:
        return self.builder.fcmp_ordered(relation, a, self.constant(b))

    def picked(self, a: Any, b: Any, lanes: Sequence[int]) -> Any:
        """The given lanes of a followed by b."""
        mask = ir.Constant(ir.VectorType(ir.IntType(32), len(lanes)), list(lanes))
        return self.builder.shuffle_vector(a, b, mask)

    def columns(self, rows: list[Any], first: int) -> list[Any]:
        """Four neighbouring columns of eight rows, each as a vector."""
        parts = [self.load(row, ir.IntType(64)(first), _HALF) for row in rows]
        a, b, c, d = (self.picked(parts[k], parts[k + 2], range(WIDTH)) for k in (0, 1, 4, 5))
        # Each of these has two of the columns, from four of the rows.
        even = [self.picked(x, y, _EVEN_LANES) for x, y in ((a, b), (c, d))]
        odd = [self.picked(x, y, _ODD_LANES) for x, y in ((a, b), (c, d))]
        return [self.picked(x, y, lanes) for lanes in _PAIRS_OF_LANES for x, y in (even, odd)]

    def values(self, rows: list[Any], x: Any) -> tuple[Any, Any]:
        """Each row at its x, and which rows have a map other than the two that are served here."""
        do = self.builder
        column: dict[int, Any] = {}
        for first in *range(0, COLUMNS - _HALF, _HALF), COLUMNS - _HALF:
            column.update(enumerate(self.columns(rows, first), first))
        z = do.fmul(do.fsub(x, column[ANCHOR]), column[SCALE])
        z = do.select(self.holds(z, ">", 0.0), z, self.constant(0.0))
        rooted = self.holds(column[POWER], "==", 0.5)
        u = do.fsub(do.select(rooted, self.call("sqrt", z), z), column[OFFSET])
        u = do.select(do.fcmp_unordered("uno", x, x), x, u)
        t = self.call("fmuladd", u, self.constant(2.0), self.constant(-1.0))
        t = do.select(self.holds(t, ">", 1.0), self.constant(1.0), t)
        twice, b1, b2 = do.fadd(t, t), column[COLUMNS - 1], self.constant(0.0)
        for k in range(COLUMNS - 2, COEFFICIENTS - 1, -1):  # Clenshaw's recurrence
            factor = twice if k > COEFFICIENTS else t
            b1, b2 = self.call("fmuladd", factor, b1, do.fsub(column[k], b2)), b1
        served = do.or_(rooted, self.holds(column[POWER], "==", 1.0))
        return self.call("fmuladd", u, b1, column[BASE]), do.not_(served)


@intrinsic
def evaluate_eight(_: Any, table: Any, rows: Any, x: Any, out: Any, first: Any) -> Any:
    """Set out[i] to row rows[i] at x[i], for eight i from `first`. True if any row was a cap.

    The arrays are contiguous. The values written for caps are meaningless.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        table, rows, x, out = (
            context.make_array(kind)(context, builder, array).data
            for kind, array in zip(signature.args[:4], arguments[:4], strict=True)
        )
        first, vectors = arguments[4], _Vectors(builder)
        starts = []
        for lane in range(WIDTH):
            row = builder.load(builder.gep(rows, [builder.add(first, first.type(lane))]))
            starts.append(builder.gep(table, [builder.mul(row, row.type(COLUMNS))]))
        values, caps = vectors.values(starts, vectors.load(x, first))
        builder.store(values, vectors.address(out, first), align=8)
        any_lane = builder.bitcast(caps, ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", any_lane, any_lane.type(0))

    return types.boolean(table, rows, x, out, types.int64), generate
