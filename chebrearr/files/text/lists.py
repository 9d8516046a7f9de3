"""Lists as Python, NumPy, R, Julia and their like print them."""

import re

from chebrearr.common.errors import InputError

_NAME = r"\s*(?:[\w.]+\s*(?:=|<-)\s*)?(?:[A-Za-z][\w.]*(?=[(\[]))?"
# The start of such a list, or of JSON.
OPENING = re.compile(_NAME + r'[(\[{][\s(\[{]*(?:[-+".\d\]}]|nan|null|inf|np\.)', re.IGNORECASE)
# The start of JSON Lines, of which only some may be wanted.
RECORDS = re.compile(r"\s*{.*}\s*\n{")

_COMMENT = re.compile(r"^[ \t]*(?:#|//|```).*", re.MULTILINE)
_NUMPY_SCALAR = re.compile(r"\b(?:np|numpy)\.\w+\(([^()\[]*)\)")
_DTYPE = re.compile(r",\s*dtype=[\w.]+")
_R_INDEX = re.compile(r"^ *\[\d+\] ", re.MULTILINE)
_INNERMOST = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_AROUND = re.compile(r"[\s,;()\[\]{}]*")


def without_comments(text: str) -> str:
    """With a blank line for each comment, and for each fence of Markdown."""
    return _COMMENT.sub("", text)


def without_brackets(text: str) -> tuple[str, bool] | None:
    """The numbers of a list as plain text, and whether it was flat. None if it is no list.

    Examples
    --------
    >>> without_brackets("x <- c(1, 2.5)")
    ('1  2.5', True)
    >>> without_brackets("[(1, 2), (3, 4)]")
    ('1  2\\n3  4', False)
    """
    if text.lstrip().startswith("[1] "):
        return _R_INDEX.sub("", text), True
    bare = re.sub(_NAME, "", _DTYPE.sub("", _NUMPY_SCALAR.sub(r"\1", text)), count=1)
    parts = _INNERMOST.split(bare)
    # A mapping has a row for each key.
    rows = [row.replace(",", ";" if ":" in row else " ").replace(":", " ") for row in parts[1::2]]
    # (1.5) on each line is an accountant's way to write negative numbers.
    accounts = bare[0] == "(" and all(len(row.split(None, 1)) == 1 for row in rows)
    if not rows or accounts or not all(map(_AROUND.fullmatch, parts[::2])):
        return None
    if "..." in bare or "…" in bare:
        raise InputError("the list was printed with ... for its middle; save every value")
    if len(rows) == 1 and ";" not in rows[0]:
        return rows[0], True
    return "\n".join(row.replace("\n", " ").replace(";", "\n") for row in rows), False
