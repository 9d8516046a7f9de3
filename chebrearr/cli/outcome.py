"""What a test found, and in which part of the file, as text or as JSON."""

import json
import math
import re
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from chebrearr.cli.wording import with_flags
from chebrearr.files.records import Draws, Origin
from chebrearr.gof.outcome import report
from chebrearr.gof.outcome.results import Result, report_of


@dataclass(frozen=True)
class Outcome:
    """A result, with what the command knows besides."""

    result: Result
    alpha: float
    interrupted: bool
    draws: Draws

    @property
    def rejected(self) -> bool:
        return self.result.pvalue <= self.alpha

    def as_text(self) -> str:
        stopped = "Interrupted: this is the result for the draws read so far.\n" * self.interrupted
        summary = report.summary(report_of(self.result), self.alpha, self.draws.locate)
        return stopped + self._worded(summary)

    def _worded(self, text: str) -> str:
        """The library counts coordinates from 0, and the command columns from 1."""
        column = lambda match: f"column {self.draws.origin.columns[int(match[1])]}"
        return re.sub(r"\bcoordinate (\d+)", column, with_flags(text))

    def as_json(self, file: str) -> str:
        result, fit = self.result, self.result.fit
        record = {
            name: getattr(result, name) for name in ("n", "omitted", "pvalue", "log10_pvalue")
        }
        record |= {"alpha": self.alpha, "rejected": self.rejected, "interrupted": self.interrupted}
        for name, test in report_of(result).tests.items():
            public = [field.name for field in fields(test) if field.repr]
            record[name] = {key: getattr(test, key) for key in public}
        record["fit"] = fit and {
            "params": dict(fit.params),
            "stderr": dict(fit.stderr),
            "loglik": fit.loglik,
        }
        record["source"] = {"file": file, **_source(self.draws.origin)}
        doubts = report.notes(report_of(result), self.alpha)
        record["notes"] = (*self.draws.notes, *map(self._worded, doubts))
        return json.dumps(_strict(record), indent=2, allow_nan=False)


def described(origin: Origin) -> str:
    """Such as "lines 2 to 201, column 2 (mass)"."""
    assert origin.span
    (first, last), unit, columns = origin.span, origin.unit, origin.columns
    parts = [f"{unit} {first}" if first == last else f"{unit}s {first} to {last}"]
    if columns:
        parts.append(f"column{'s' * (len(columns) > 1)} {' and '.join(map(str, columns))}")
    elif unit != "value":
        parts.append("every number")
    if origin.counts:
        parts.append(f"counted in column {origin.counts}")
    return f"sheet {origin.sheet!r}, " * (origin.sheet is not None) + ", ".join(parts)


def _source(origin: Origin) -> dict[str, Any]:
    return {
        "sheet": origin.sheet,
        "unit": origin.unit,
        "lines": origin.span,
        "columns": [column._asdict() for column in origin.columns],
        "counts": origin.counts and origin.counts._asdict(),
    }


def _strict(value: Any) -> Any:
    """In Python's own types, and with null for each infinity, which JSON cannot hold."""
    if isinstance(value, np.ndarray | np.generic):
        return _strict(value.tolist())
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return list(map(_strict, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value
