"""What one cell holds: a number under some convention, a missing value, or text."""

import math
import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from chebrearr.common.errors import InputError

_SIGNS = str.maketrans("−–‐‑－＋．", "-----+.")
# Marks between thousands. A plain space is not one, as it also separates numbers.
_GROUPING = "\u00a0\u202f\u2009'’"
_EXPONENT = r"(?:[eEdD][-+]?\d+)?"
_INFINITY = re.compile(r"[-+]?(?:inf|infinity|∞)", re.IGNORECASE | re.ASCII)
_MISSING = re.compile(r"|[-+]?nan(?:\(\w*\))?|n/?a|<na>|null|none|missing|[-—?.]|#\S+", re.I)
# Damaged numbers such as 1.2.3, [0.5 or 12kg, which must not pass for names.
_STARTS_LIKE_NUMBER = re.compile(r"[^\w\s#]*\s?\d")
_DATE_OR_TIME = re.compile(
    r"\d{4}([-/.])\d\d?\1\d|\d\d?([-/.])\d\d?\2\d\d|\d\d?:\d\d|\d\d?[- ][A-Za-z]{3,9}[- ]\d"
)
_REMARK = re.compile(r"(?<=\S)\s+#.*")
UNIT = re.compile(
    r"\(.*\)|\[.*\]|[-=_:]{2,}|%|°\w?|units?|counts?|a\.u\.|sec|min|deg|rad|EUR|USD"
    r"|(?:[pnuµμmckMGT]?(?:[smglLKVAWJNT]|eV|Hz|Pa|mol)|h)(?:[/^²³]\S*)?"
)
# A number with something attached, as in <0.5, 10+, $3, (2), [0.5 and 12 kg. To leave out just
# these would bias the draws.
_ATTACHED = re.compile(
    r"(?P<before>[-+]?(?:[<>≤≥]=?|[$€£¥~]|(?:[\w.]+\s*(?:=|<-)\s*)?[\w.]*[(\[{]+))?\s*"
    r"[-+]?[.,]?\d[\d.,]*(?:[eE][-+]?\d+)?\s*"
    rf"(?P<after>[-+*:$€£¥]|[)\]}}]+[,;]?|or \w+|(?:±|\+/?-).*|{UNIT.pattern})?"
)
_WORD = re.compile(r"(?<![\w.])[^\W\d_]{2,}(?!\d)")


class _Spelling(NamedTuple):
    plain: re.Pattern[str]
    grouped: re.Pattern[str]
    to_python: dict[int, int | None]


def _spelling(mark: str, other: str) -> _Spelling:
    fraction = rf"(?:[{mark}]\d*)?{_EXPONENT}"
    return _Spelling(
        re.compile(rf"[-+]?(?:\d+{fraction}|[{mark}]\d+{_EXPONENT})"),
        re.compile(rf"[-+]?[1-9]\d{{0,2}}([{other}{_GROUPING}])\d{{3}}(?:\1\d{{3}})*{fraction}"),
        str.maketrans(f"{mark}dD", ".ee", other + _GROUPING),
    )


_SPELLINGS = {".": _spelling(".", ","), ",": _spelling(",", ".")}


class Decimal(NamedTuple):
    """The decimal mark, and whether the user stated it."""

    mark: str
    stated: bool


def _tidy(cell: str) -> str:
    cell = cell if cell.isascii() else cell.translate(_SIGNS)
    return _REMARK.sub("", cell) if "#" in cell else cell


@lru_cache(maxsize=1 << 12)  # Each cell of a file's first lines is looked at many times.
def readings(cell: str) -> dict[str, float]:
    """The value of a cell under each decimal mark that makes it a number."""
    cell = _tidy(cell)
    if _INFINITY.fullmatch(cell):
        return dict.fromkeys(_SPELLINGS, -math.inf if cell[0] == "-" else math.inf)
    return {
        mark: float(cell.translate(spelling.to_python))
        for mark, spelling in _SPELLINGS.items()
        if spelling.plain.fullmatch(cell) or spelling.grouped.fullmatch(cell)
    }


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell))


def resembles_number(cell: str) -> bool:
    """Whether a cell is a number, or may have been meant as one."""
    if _STARTS_LIKE_NUMBER.match(cell):
        return not _DATE_OR_TIME.match(cell)
    return bool(_INFINITY.fullmatch(_tidy(cell)))


def is_text(cell: str) -> bool:
    return not (resembles_number(cell) or is_missing(cell))


def count_words(text: str) -> int:
    return sum(not is_missing(word) and not readings(word) for word in _WORD.findall(text))


def plain_value(cell: str, mark: str) -> float:
    """The value of a cell, or NaN. Nothing is an error."""
    return readings(cell).get(mark, math.nan)


def infer_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark shown by most of the cells that can be read in only one way."""
    votes = [next(iter(values)) for values in map(readings, cells) if len(values) == 1]
    return max(_SPELLINGS, key=votes.count) if votes else None


def number_in(cell: str, decimal: Decimal, omit: bool | None) -> float:
    """The value of a cell, or NaN if `omit` allows. That is None if the user has no say."""
    if not math.isnan(value := _to_number(cell, decimal)):
        return value
    words = re.split(r"[,;]?[ \t]+|;", cell)
    if len(words) > 1 and all(map(readings, words)):
        raise InputError(
            f"several numbers in one cell, {cell[:40]!r}; correct it, "
            "or give --column all if each is a draw"
        )
    if (parts := _ATTACHED.fullmatch(_tidy(cell)[:100])) and (parts["before"] or parts["after"]):
        raise InputError(
            f"{cell[:40]!r} is not a number, and to leave out its like would bias the draws; "
            "write each as a plain number"
        )
    if not omit:
        cause = "a missing value" if is_missing(cell) else "not a number"
        cause = f"{cell[:40]!r} is {cause}" if cell else "an empty cell"
        choice = "" if omit is None else ", or give --nan-policy omit to leave it out"
        raise InputError(f"{cause}; correct it{choice}")
    return value


def _to_number(cell: str, decimal: Decimal) -> float:
    """The value of a cell, or NaN if it is no number. A number that is in doubt is an error."""
    spelling = _SPELLINGS[decimal.mark]
    if spelling.plain.fullmatch(cell):
        value = float(cell.translate(spelling.to_python))
    else:
        value = _unusual_number(cell, decimal)
    if math.isinf(value) and not _INFINITY.fullmatch(_tidy(cell)):
        raise InputError(f"{cell[:40]!r} is too large for a double; rescale the values")
    return value


def _unusual_number(cell: str, decimal: Decimal) -> float:
    values = readings(cell)
    if not values:
        return math.nan
    if decimal.mark not in values:
        (mark,) = values
        raise InputError(
            f"{cell!r} does not have the decimal mark {decimal.mark!r}; "
            f"correct it, or give --decimal {mark} if that mark is meant throughout"
        )
    in_doubt = len(set(values.values())) > 1 and decimal.mark not in _tidy(cell)
    if in_doubt and not decimal.stated:
        raise InputError(
            f"{cell!r} is ambiguous; give --decimal , to read it as {values[',']:.15g} "
            f"or --decimal . to read it as {values['.']:.15g}"
        )
    return values[decimal.mark]
