"""The columns of JSON and JSON Lines, in the shapes that people and pandas write."""

import json
import re
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np

from chebrearr.common.errors import InputError
from chebrearr.files.arrays import Stored
from chebrearr.files.columns import SAMPLE_ROWS
from chebrearr.files.text.cells import is_missing, resembles_number

_BLANKS = re.compile(r"\s*")
_NUMBERS = {int, float}
# An object with more plain entries than this is a column, whatever its keys.
_MOST_SETTINGS = 20


def json_columns(text: str) -> list[Stored] | None:
    """The columns of one document or of one on each line, or None if the text is not JSON."""
    decode, documents, end = json.JSONDecoder().raw_decode, [], 0
    try:
        while (start := _BLANKS.match(text, end).end()) < len(text):  # type: ignore[union-attr]
            if text[start] not in "[{":
                return None
            document, end = decode(text, start)
            documents.append(document)
        return _columns(documents[0] if len(documents) == 1 else documents, "")
    except RecursionError:
        raise InputError("the JSON is nested too deeply; save the draws as a plain list") from None
    except json.JSONDecodeError as error:
        if re.match(r'[\s\[]*{\s*"', text):  # Nothing else begins so.
            raise InputError(
                f"line {error.lineno}: not valid JSON ({error.msg}); mend it"
            ) from None
        return None
    except ValueError:  # Python refuses an integer of thousands of digits.
        return None


def _columns(node: Any, name: str) -> list[Stored]:
    """Every list in the node. One within objects is named by their keys, as in `run.mass`."""
    if isinstance(node, list):
        return _of_rows(node, name)
    if not isinstance(node, dict) or not node:
        return []
    if isinstance(node.get("data"), list):
        if "schema" in node:  # pandas' orient="table"
            return _of_rows(node["data"], name)
        if isinstance(titles := node.get("columns"), list) or "index" in node:  # orient="split"
            columns = _of_rows(node["data"], name)
            if isinstance(titles, list) and len(titles) == len(columns):
                columns = [c._replace(name=str(t)) for c, t in zip(columns, titles, strict=True)]
            elif len(columns) == 1:
                columns = _columns(node.get("index"), "index") + _of_rows(node["data"], "value")
            return columns
    if _is_indexed(node):
        rows = list(node.values())
        if name or isinstance(rows[0], dict | list):
            return _of_rows(rows, name)
        return [_stored("index", list(node)), _stored("value", rows)]  # The values may be counts.
    return [column for key, item in node.items() for column in _columns(item, _join(name, key))]


def _is_indexed(node: dict[str, Any]) -> bool:
    """Whether the keys label rows, and do not name columns or settings."""
    items = node.values()
    if not any(isinstance(item, dict | list) for item in items):
        stems = {re.sub(r"\d+", "", key) for key in node}
        return (
            len(node) > _MOST_SETTINGS
            or all(map(resembles_number, node))
            or len(stems) == 1 < len(node)
        )
    # pandas nests columns in rows or rows in columns. Numbers label rows, and so do the more keys.
    first = next(iter(items))
    if not isinstance(first, dict) or any(isinstance(v, dict | list) for v in first.values()):
        return False
    outer, inner = (all(map(resembles_number, keys)) for keys in (node, first))
    same = all(isinstance(item, dict) and item.keys() == first.keys() for item in items)
    return same and (outer, len(node)) > (inner, len(first))


def _of_rows(rows: list[Any], name: str) -> list[Stored]:
    kinds = set(map(type, rows)) - {type(None)}
    if kinds == {dict}:
        keys = dict.fromkeys(key for row in rows for key in row or ())
        cells = ((key, [(row or {}).get(key) for row in rows]) for key in keys)
        return [part for key, column in cells for part in _of_rows(column, _join(name, key))]
    if kinds == {list} and None not in rows:
        if len(rows) == 1:
            return _of_rows(rows[0], name)
        if len(set(map(len, rows))) > 1:  # batches, which cannot be the rows of a table
            return _of_rows([item for row in rows for item in row], name)
        parts = enumerate(zip(*rows, strict=True), 1)
        return [c for k, part in parts for c in _of_rows(list(part), name and f"{name}.{k}")]
    return [_stored(name, rows)] if rows else []


def _stored(name: str, cells: list[Any]) -> Stored:
    if set(map(type, cells)) <= _NUMBERS:
        with suppress(OverflowError):
            values = np.array(cells, float)
            return Stored(name, True, lambda _: values)
    texts = np.array(
        [cell if isinstance(cell, str) else json.dumps(cell) for cell in cells], object
    )
    return Stored(name, _are_mostly_numbers(texts[:SAMPLE_ROWS]), lambda _: texts)


def _are_mostly_numbers(cells: Iterable[str]) -> bool:
    present = [cell for cell in cells if not is_missing(cell)]
    return 2 * sum(map(resembles_number, present)) > len(present)


def _join(name: str, key: str) -> str:
    return f"{name}.{key}" if name else key
