"""The options that all the tests take."""

from dataclasses import dataclass
from typing import Any

from chebrearr.common.errors import InputError
from chebrearr.gof.hypotheses.rounding import Rounding
from chebrearr.gof.passes.in_memory import Watcher

NAN_POLICIES = ("raise", "omit", "propagate")


@dataclass(frozen=True)
class Options:
    nan_policy: str = "raise"
    workers: int | None = None
    rounding: Rounding | None = None
    watcher: Watcher | None = None
    counts: Any = None
    n_resamples: int = 999
    rng: Any = None

    def __post_init__(self) -> None:
        if self.nan_policy not in NAN_POLICIES:
            raise InputError(
                f"nan_policy is {self.nan_policy!r:.60}: give 'raise', 'omit' or 'propagate'"
            )

    @property
    def omit(self) -> bool:
        return self.nan_policy == "omit"
