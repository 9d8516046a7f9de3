"""The kinds of value that flags take. Numbers may be constant formulas, such as 2*pi or 1e9."""

import math
import os
from collections.abc import Callable
from typing import Any

import click

from chebrearr.common.errors import InputError

PICTURE_FORMATS = ("png", "svg", "pdf")
# Doubles hold every whole number up to here.
LARGEST_COUNT = 2**53


class Parsed(click.ParamType):
    """A value that a function makes from text, or refuses with an `InputError`."""

    def __init__(self, name: str, parse: Callable[[str], Any]) -> None:
        self.name, self._parse = name, parse

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self._parse(value) if isinstance(value, str) else value
        except InputError as error:
            self.fail(str(error), param, ctx)


def split_arguments(text: str) -> list[str]:
    """Split at the commas that are outside all brackets."""
    arguments, depth, start = [], 0, 0
    for position, character in enumerate(text):
        depth += (character == "(") - (character == ")")
        if character == "," and depth == 0:
            arguments.append(text[start:position])
            start = position + 1
    return [*arguments, text[start:]] if text[start:].strip() else arguments


def _number(text: str) -> float:
    from chebrearr.formula.formula import parse_constant

    if text.startswith("--"):  # Click takes the next flag for a value that was left out.
        raise InputError(f"a number is missing before {text}")
    return parse_constant(text)


def _such_that(holds: Callable[[float], bool], wanted: str) -> Callable[[str], float]:
    def parse(text: str) -> float:
        if not holds(value := _number(text)):
            raise InputError(f"{text} is not {wanted}")
        return value

    return parse


def _count(text: str) -> int:
    is_count = lambda value: 1 <= value <= LARGEST_COUNT and value.is_integer()
    return int(_such_that(is_count, "a whole number from 1 to 2^53, such as 1000 or 1e9")(text))


def _numbers(text: str) -> list[float]:
    if not (parts := split_arguments(text)):
        raise InputError("the list is empty; give numbers with commas between, such as 0,0.5,pi")
    return [_number(part.strip()) for part in parts]


def _assignments(text: str) -> dict[str, float]:
    pairs = [part.partition("=") for part in split_arguments(text)]
    if not pairs or not all(name.strip().isidentifier() and sign for name, sign, _ in pairs):
        raise InputError(f"{text} is not a name and a value, as tau=2.5 is")
    return {name.strip(): _number(value.strip()) for name, _, value in pairs}


def picture_format(name: str) -> str:
    return os.path.splitext(name)[1][1:].lower()


def _picture(name: str) -> str:
    if picture_format(name) not in PICTURE_FORMATS:
        raise InputError(f"{name} does not say which format; end it in .png, .svg or .pdf")
    return name


NUMBER = Parsed("number", _number)
NUMBERS = Parsed("list", _numbers)
ASSIGNMENTS = Parsed("name=value", _assignments)
FINITE = Parsed("number", _such_that(math.isfinite, "finite"))
COUNT = Parsed("n", _count)
PICTURE = Parsed("file", _picture)
PROBABILITY = Parsed("p", _such_that(lambda p: 0 < p < 1, "between 0 and 1, as 0.01 is"))
STEP = Parsed("h", _such_that(lambda h: 0 < h < math.inf, "a positive, finite step"))
