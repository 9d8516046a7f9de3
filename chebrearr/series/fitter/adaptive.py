"""Fitting a function breadth first: judge every open piece, cut those that fail, and repeat."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from chebrearr.common.errors import ResolutionError
from chebrearr.common.types import Bools, Floats
from chebrearr.series.calculus import masses
from chebrearr.series.fitter.acceptance import judge
from chebrearr.series.fitter.caps import cap_row
from chebrearr.series.fitter.closing import HARMLESS, Closer, close_all
from chebrearr.series.fitter.logarithms import expand
from chebrearr.series.fitter.noise import excuse_noise
from chebrearr.series.fitter.sampling import Intervals, Samples, sample
from chebrearr.series.fitter.splitting import plan
from chebrearr.series.fitter.target import CAP_FLOATS, Cap, Fit, Target
from chebrearr.series.fitter.verdicts import Verdicts
from chebrearr.series.interpolation import rows_from
from chebrearr.series.intervals import divided
from chebrearr.series.piecewise import Piecewise, constants, is_constant
from chebrearr.series.rows import BASE, SCALE

# The limits on work. They keep a refusal within seconds and well under 1 GB.
MOST_PIECES, MOST_ROUNDS = 500_000, 200
# A forecast of this many times the limit is believed.
FORESEEN = 1.1
# Pieces sampled in one call, which bounds the memory that the user's function needs.
BATCH = 1 << 14
# A fit whose integral is less certain than this is no answer at all. The bound on what noise does
# to it is the less sharp, as noise largely averages out.
MOST_CAP_ERROR, MOST_ERROR = 1e-4, 1e-3

Columns = TypeVar("Columns", Intervals, Verdicts)


class WorkError(ResolutionError):
    """A function that needs more work than is allowed, so that another try is of no use."""


def _unresolved(
    left: Floats, right: Floats, reason: str, kind: type[ResolutionError] = ResolutionError
) -> ResolutionError:
    middle = len(left) // 2
    return kind(
        f"the density cannot be resolved between x = {left.min():.6g} and {right.max():.6g}, for "
        f"one near x = {left[middle]:.6g}: {reason}. It oscillates, jumps or is noisy there. "
        "Use a more accurate formula, or leave that part out with domain= and normalize=True"
    )


@np.errstate(all="ignore")
def assemble(edges: Floats, table: Floats, errors: Floats, mass_error: float) -> Fit:
    """The fit on the whole line, zero outside the edges, with equal constants joined."""
    function = Piecewise.padded(edges, table)
    errors = np.concatenate(
        [[0.0] * int(edges[0] > -np.inf), errors, [0.0] * int(edges[-1] < np.inf)]
    )
    edges, table = function.edges, function.table
    steady = is_constant(table)
    table[steady] = constants(table[steady, BASE])
    repeats = steady[1:] & steady[:-1] & (table[1:, BASE] == table[:-1, BASE])
    if not repeats.any():
        return Fit(function, errors, mass_error)
    keep = np.flatnonzero(np.append(True, ~repeats))
    joined = Piecewise(np.append(edges[keep], np.inf), table[keep])
    # A sliver across a jump has the jump for its error, which is not the whole plateau's.
    shares = function.widths / joined.widths[np.append(0, np.cumsum(~repeats))]
    return Fit(joined, np.add.reduceat(errors * np.fmin(shares, 1), keep), mass_error)


def _first_intervals(target: Target) -> Intervals:
    left, right = target.cuts[:-1], target.cuts[1:]
    sampled = np.ones(len(left), bool)
    for cap in target.caps:
        sampled &= left != min(cap)
    left, right, (start, stop) = left[sampled], right[sampled], target.bulk
    in_tail = (right <= start) | (left >= stop)
    return Intervals.of(left, right, np.where(in_tail, start / 2 + stop / 2, np.nan))


def _joined(parts: Sequence[Columns]) -> Columns:
    if len(parts) == 1:
        return parts[0]
    return type(parts[0])._make(map(np.concatenate, zip(*parts, strict=True)))


def _pieces(done: list[tuple[Intervals, Verdicts]]) -> tuple[Floats, Floats, Floats]:
    """The left edges, rows and errors of the plain pieces that the accepted series make."""
    intervals, verdicts = _joined([part[0] for part in done]), _joined([part[1] for part in done])
    plain, logged = np.flatnonzero(verdicts.unit == 0), np.flatnonzero(verdicts.unit)
    left, right, _ = intervals.only(plain)
    found = [(left, rows_from(verdicts.series[plain], left, right), verdicts.error[plain])]
    if len(logged):
        found.append(expand(intervals.only(logged), verdicts.only(logged)))
    starts, table, errors = map(np.concatenate, zip(*found, strict=True))
    return starts, table, errors


@dataclass
class _Findings:
    """The accepted series, the caps that are to close the gaps, and the singular points."""

    done: list[tuple[Intervals, Verdicts]]
    caps: list[Cap]
    singular: list[Floats]
    count: int = 0


def _examine(
    target: Target, intervals: Intervals, rounds: int, found: _Findings
) -> list[Intervals]:
    """Add what passes to the findings, and give the parts of the rest."""
    samples, parts = sample(target, intervals), []
    verdicts = judge(target, intervals, samples)
    excuse_noise(target, intervals, samples, verdicts)
    if len(at := np.flatnonzero(~verdicts.accepted)):
        failed, seen = intervals.only(at), Samples(samples.x[at], samples.y[at])
        remedy = plan(target, failed, seen, verdicts.only(at), rounds)
        verdicts.accepted[at[remedy.noisy]] = True
        found.singular.append(remedy.singular)
        for i in np.flatnonzero(remedy.cap_side):
            ends = failed.left[i], failed.right[i]
            found.caps.append(Cap(*ends) if remedy.cap_side[i] < 0 else Cap(*ends[::-1]))
        if len(at := np.flatnonzero(~remedy.noisy & (remedy.cap_side == 0))):
            left, right = divided(failed.left[at], failed.right[at], remedy.cuts)
            parent = failed.left.searchsorted(left, "right") - 1
            parts.append(Intervals.of(left, right, remedy.origin[parent]))
        at = np.flatnonzero(verdicts.accepted)
        intervals, verdicts = intervals.only(at), verdicts.only(at)
    found.done.append((intervals, verdicts))
    found.count += len(intervals.left)
    return parts


def _resolve(target: Target) -> _Findings:
    found, pending = _Findings([], list(target.caps), [np.empty(0)]), _first_intervals(target)
    too_many = f"it needs more than {MOST_PIECES:,} pieces"
    for rounds in range(MOST_ROUNDS):
        if found.count + len(pending.left) > MOST_PIECES:
            raise _unresolved(pending.left, pending.right, too_many, WorkError)
        parts, before, batches = [], found.count, len(pending.left) // BATCH + 1
        for k in range(batches):
            parts += _examine(
                target, pending.only(np.arange(k, len(pending.left), batches)), rounds, found
            )
            # Each batch is spread over all the intervals, and so foretells the rest.
            made = found.count - before + sum(len(part.left) for part in parts)
            if before + made * batches / (k + 1) > FORESEEN * MOST_PIECES:
                raise _unresolved(pending.left, pending.right, too_many, WorkError)
        if not parts:
            return found
        pending = _joined(parts)
        pending = pending.only(pending.left.argsort())
    reason = f"it is still rough after {MOST_ROUNDS} rounds of cuts"
    raise _unresolved(pending.left, pending.right, reason, WorkError)


def _require_certain(
    target: Target, fitted: Fit, edges: Floats, errors: Floats, caps: Bools
) -> None:
    """Refuse a fit whose mass is too uncertain, naming the piece that is most to blame."""
    mass = masses(fitted.function).sum()
    if not (fitted.mass_error > MOST_ERROR * mass or errors[caps].sum() > MOST_CAP_ERROR * mass):
        return
    worst = int(errors.argmax())
    left, right = edges[worst : worst + 2]
    reason = f"its mass is uncertain by {fitted.mass_error / mass:.1g} of the whole"
    if right - left < 4 * CAP_FLOATS * target.floats(left) and left != 0 and right != 0:
        raise ResolutionError(
            f"the density has too much of its mass within a few floats of x = {left:.12g}: "
            f"{reason}. Measure x from there"
        )
    if caps[worst]:
        raise ResolutionError(
            f"the integral converges too slowly between x = {left:.6g} and {right:.6g}, beyond the "
            f"reach of doubles: {reason}. Change the variable, or leave that part out with "
            "domain= and normalize=True"
        )
    raise _unresolved(np.array([left]), np.array([right]), reason)


@np.errstate(all="ignore")
def fit(target: Target, close: Closer | None = None) -> Fit:
    """Resolve the function to its own relative accuracy, or raise.

    A function whose integral means nothing brings its own way to `close` a cap, and is not judged
    by its mass.
    """
    found = _resolve(target)
    caps, singular = found.caps, np.concatenate(found.singular)
    left, table, errors = _pieces(found.done)
    mass_errors, sampled = errors / abs(table[:, SCALE]), len(left)
    if close is not None:
        mass_errors[:] = 0.0
    if caps or mass_errors.max(initial=0) > HARMLESS:
        kept, starts, rows, cap_errors = close_all(
            target, caps, singular, close or cap_row, left, mass_errors
        )
        sampled = int(kept.sum())
        left, table = np.append(left[kept], starts), np.vstack([table[kept], rows])
        errors = np.append(errors[kept], np.zeros(len(starts)))
        mass_errors = np.append(mass_errors[kept], cap_errors)
    order = np.argsort(left)
    edges = np.append(left[order], target.cuts[-1])
    fitted = assemble(edges, table[order], errors[order], float(mass_errors.sum()))
    if close is None and fitted.mass_error > HARMLESS:
        _require_certain(target, fitted, edges, mass_errors[order], order >= sampled)
    return fitted._replace(floor=target.floor)
