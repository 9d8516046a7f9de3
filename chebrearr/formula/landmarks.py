"""Where a formula's own structure says that something narrow may happen.

A line, a window or an edge is written as a function of something broad, as exp(−z²) is of
z = (x − 3096.9) / 0.004, and lies where that argument passes through zero or turns round. A coarse
grid brackets such places however narrow the feature is.
"""

from collections.abc import Callable, Iterator

import numpy as np

from chebrearr.common.types import Floats
from chebrearr.formula.arithmetic import Doubles, Program
from chebrearr.formula.names import OPERATIONS
from chebrearr.formula.parser import Apply, Compare, Step, Variable

Steps = tuple[Step, ...]

# An oscillating argument has landmarks without end. Those nearest the origin are kept.
MOST_LANDMARKS = 256
# Each step narrows a bracket to two of its 32 cells, so these reach the last bit.
CELLS, NARROWINGS = 32, 14
# A turn that is smaller than this against its value is rounding.
LEAST_TURN = 1e-12
# Distances from a landmark, over its size, at which the arguments that enclose it are examined.
_AROUND = np.outer([-1, 1], 0.25 ** np.arange(1, 26)).reshape(-1)

# Operations that make nothing narrower than their operands are, and those that choose among them.
_LINEAR, _CHOICES = ("+", "-", "*", "negate"), ("min", "max", "clip")


def _arguments(steps: Steps) -> Iterator[Steps]:
    """What is put into each nonlinear operation, innermost first. A comparison takes a − b."""
    stack: list[Steps] = []
    for step in steps:
        if not isinstance(step, Apply | Compare):
            stack.append((step,))
            continue
        arity = OPERATIONS[step.name].arity if isinstance(step, Apply) else len(step.symbols) + 1
        operands = stack[-arity:]
        stack[-arity:] = [(*(part for operand in operands for part in operand), step)]
        if isinstance(step, Compare) or step.name in _CHOICES:
            yield from ((*a, *b, Apply("-")) for k, a in enumerate(operands) for b in operands[:k])
        elif step.name not in _LINEAR:
            yield from operands[1:] if step.name == "/" else operands


def _lowest(function: Callable[[Floats], Floats], low: Floats, high: Floats) -> Floats:
    """Where the function is least in each bracket. It takes a row of points for each."""
    rows, cells = np.arange(len(low)), np.arange(CELLS + 1) / CELLS
    for _ in range(NARROWINGS):
        x = low[:, None] + (high - low)[:, None] * cells
        best = np.fmin(function(x), np.inf).argmin(axis=1)
        low, high = x[rows, np.maximum(best - 1, 0)], x[rows, np.minimum(best + 1, CELLS)]
    return x[rows, best]


def _zeros_and_turns(argument: Program, x: Floats) -> Floats:
    y = argument(x)
    signs, changes = np.sign(y), np.diff(y)
    zeros = np.flatnonzero(abs(np.diff(signs)) + (signs[:-1] * signs[1:] == 0) == 2)
    moves = np.flatnonzero(abs(changes) > LEAST_TURN * abs(y[1:]))
    turning = np.diff(np.sign(changes[moves])) != 0
    before, after = moves[:-1][turning], moves[1:][turning]
    low, high = x[np.append(zeros, before)], x[np.append(zeros, after) + 1]
    # What is least at the landmark: |y| at a zero, y at a minimum and −y at a maximum.
    sense = np.append(np.zeros(len(zeros)), np.sign(changes[after]))
    away = np.flatnonzero(np.sign(low) == np.sign(high))  # the origin is always looked at closely
    kept = away[np.argsort(abs(low[away]))[:MOST_LANDMARKS]]
    if not len(kept):
        return np.empty(0)

    def height(points: Floats) -> Floats:
        values = argument(points)
        return np.where(sense[kept, None] == 0, abs(values), sense[kept, None] * values)

    return _lowest(height, low[kept], high[kept])


@np.errstate(all="ignore")
def landmarks(steps: Steps, grid: Floats) -> Floats:
    """The zeros and turning points of the arguments within the span of a sorted grid."""
    found: dict[Steps, Floats] = {}
    for argument in _arguments(steps):
        if argument in found or len(argument) == 1 or Variable(0) not in argument:
            continue
        inner = np.concatenate([[], *(found.get(part, []) for part in _arguments(argument))])
        x = np.union1d(grid, np.outer(inner[:MOST_LANDMARKS], 1 + _AROUND).clip(grid[0], grid[-1]))
        found[argument] = _zeros_and_turns(Program(argument, Doubles()), x)
    return np.unique(np.concatenate([[], *found.values()]))
