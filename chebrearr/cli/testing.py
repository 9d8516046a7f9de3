"""The command `test`: from a file to a verdict."""

import math
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

import numpy as np

from chebrearr.cli import pictures, terminal
from chebrearr.cli.densities.model import Model
from chebrearr.cli.interrupting import Interruption
from chebrearr.cli.outcome import Outcome, described
from chebrearr.cli.output import print_result, writing
from chebrearr.common.errors import InputError, MissingDrawError
from chebrearr.common.progress import progress
from chebrearr.files.draws import read_draws
from chebrearr.files.records import Draws
from chebrearr.gof.dispatch import run
from chebrearr.gof.hypotheses.rounding import rounding_of
from chebrearr.gof.options import Options
from chebrearr.gof.outcome.results import Result


def run_test(
    model: Model,
    alpha: float,
    as_json: bool,
    picture: str | None,
    x_range: tuple[float, float] | None,
    resolution: float | None,
    resamples: int | None,
    seed: int,
    workers: int | None,
    **reading: Any,
) -> int:
    """Print the result, and return the exit status. `reading` has the flags of `read_draws`."""
    assert model.file is not None
    if x_range and not picture:
        raise InputError("--range goes with --plot; add that, or leave it out")
    if resamples and not model.fit:
        raise InputError("--resamples goes with --fit; add that, or leave it out")
    options = Options(reading["nan_policy"], workers, rounding_of(resolution, seed), rng=seed)
    options = replace(options, n_resamples=resamples or options.n_resamples)
    # The picture's file is opened first, so that a long run does not end in a refusal.
    with writing(picture) if picture else nullcontext() as stream:
        law = model.law()
        reading |= model.file_options
        draws = read_draws(model.file, model.columns, variables=model.variables, **reading)
        _announce(draws)
        outcome = _outcome(draws, model, law, replace(options, counts=draws.counts), alpha)
        if draws.origin.span is None:
            _announce(outcome.draws)
        print_result(outcome.as_json(model.file) if as_json else outcome.as_text())
        if picture and stream:
            title = f"{'standard input' if model.file == '-' else model.file} against {model.title}"
            pictures.write_result(stream, picture, outcome.result, alpha, title, x_range)
    return int(outcome.rejected)


def _announce(draws: Draws) -> None:
    if draws.origin.span:
        for note in (f"read {described(draws.origin)}", *draws.notes):
            terminal.note(note)


def _outcome(draws: Draws, model: Model, law: Any, options: Options, alpha: float) -> Outcome:
    try:
        if model.fit or draws.counts is not None or len(model.variables) > 1:
            result, interrupted = run(_held(draws.values, model, options), law, options), False
        else:
            result, interrupted = _run_in_one_pass(draws.values, law, options)
    except MissingDrawError as error:
        raise InputError(
            f"{draws.locate(error.index)} is NaN; give --nan-policy omit to leave it out"
        ) from None
    if draws.origin.span is None:
        draws = replace(draws, origin=draws.origin._replace(span=(1, result.n + result.omitted)))
    result = replace(result, omitted=result.omitted + draws.omitted)
    return Outcome(result, alpha, interrupted, draws)


def _held(values: Any, model: Model, options: Options) -> Any:
    """The draws as one array. A family has no period, so its angles are wrapped here."""
    values = np.concatenate(list(values)) if isinstance(values, Iterator) else values
    if not (model.fit and model.periodic and model.pdf):
        return values
    low, high = model.interval
    if not math.isfinite(high - low):
        raise InputError(
            "--periodic takes the domain for the period; give --domain two finite ends"
        )
    if options.rounding:  # Start at the edge of a cell, so that none is cut in two.
        step = options.rounding.resolution
        if not np.allclose((values[np.isfinite(values)] - low) / step % 1, 0.5, 0, 1e-3):
            raise InputError(
                "with --fit, --periodic and --resolution, give --domain ends that are halfway "
                f"between two recorded values, such as {low - step / 2:g} {high - step / 2:g}"
            )
    with np.errstate(invalid="ignore"):
        outside = np.isfinite(values) & ((values < low) | (values > high))
        return np.where(outside, low + (values - low) % (high - low), values)


def _run_in_one_pass(values: Any, density: Any, options: Options) -> tuple[Result, bool]:
    """The result, and whether Ctrl-C made it one for only the draws read so far."""
    interruption = Interruption()
    total = None if isinstance(values, Iterator) else len(values)
    density.level_cdf  # noqa: B018  Until the reading starts, Ctrl-C aborts.
    with progress("testing", "reports on these") as show:

        def watcher(done: int) -> bool:
            show(f"{done:,} draws read" + (f" ({done / total:.0%})" if total else ""))
            return not interruption.requested

        def chunks() -> Iterator[Any]:
            done = 0
            for chunk in interruption.until_requested(values):
                watcher(done := done + len(chunk))
                yield chunk
            if not done:
                raise KeyboardInterrupt

        with interruption.allowed():
            draws = chunks() if total is None else values
            result = run(draws, density, replace(options, watcher=watcher))
    return result, interruption.requested and result.n + result.omitted != total
