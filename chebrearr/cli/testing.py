"""Testing the draws of a file, with progress shown, and the result as text or JSON."""

import json
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields, replace
from typing import Any

from chebrearr.cli import progress
from chebrearr.cli.interrupting import Interruption
from chebrearr.cli.wording import with_flags
from chebrearr.common.errors import InputError, MissingDrawError
from chebrearr.density.density import Density
from chebrearr.files import Draws
from chebrearr.gof import report
from chebrearr.gof.dispatch import run
from chebrearr.gof.options import Options
from chebrearr.gof.results import Result, report_of


@dataclass(frozen=True)
class Outcome:
    """A result, with what the command knows besides."""

    result: Result
    alpha: float
    interrupted: bool
    locate: Callable[[int], str]

    @property
    def rejected(self) -> bool:
        return bool(report.rejecting(report_of(self.result), self.alpha))

    def as_text(self) -> str:
        stopped = "Interrupted: this is the result for the draws read so far.\n" * self.interrupted
        return stopped + report.summary(report_of(self.result), self.alpha, self.locate)

    def as_json(self) -> str:
        result = self.result
        record = {
            name: getattr(result, name) for name in ("n", "omitted", "pvalue", "log10_pvalue")
        }
        record |= {"alpha": self.alpha, "rejected": self.rejected, "interrupted": self.interrupted}
        for name, test in report_of(result).tests.items():
            public = [field.name for field in fields(test) if field.repr]
            record[name] = {key: getattr(test, key) for key in public}
        return json.dumps(_strict(record | {"notes": result.notes}), indent=2, allow_nan=False)


def _strict(value: Any) -> Any:
    """With null for each infinity, which JSON cannot hold."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, tuple):
        return list(map(_strict, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value


def outcome_of(draws: Draws, density: Density, options: Options, alpha: float) -> Outcome:
    interruption = Interruption()
    total = None if isinstance(draws.values, Iterator) else len(draws.values)
    with progress.counting("read", total, "; Ctrl-C reports on these") as show:

        def watcher(done: int) -> bool:
            show(done)
            return not interruption.requested

        def chunks(source: Iterator[Any]) -> Iterator[Any]:
            done = 0
            for chunk in interruption.until_requested(source):
                show(done := done + len(chunk))
                yield chunk
            if not done:
                raise KeyboardInterrupt

        values = chunks(draws.values) if isinstance(draws.values, Iterator) else draws.values
        density.level_cdf  # noqa: B018  Until the reading starts, Ctrl-C aborts.
        try:
            with interruption.allowed():
                result = run(values, density, replace(options, watcher=watcher))
        except MissingDrawError as error:
            raise InputError(
                f"{draws.locate(error.index)} is NaN; give --nan-policy omit to leave it out"
            ) from None
    interrupted = interruption.requested and result.n + result.omitted != total
    notes = tuple(map(with_flags, result.notes))
    result = replace(result, omitted=result.omitted + draws.omitted, notes=notes)
    return Outcome(result, alpha, interrupted, draws.locate)
