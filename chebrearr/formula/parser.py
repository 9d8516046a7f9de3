"""From the text of a formula to its tree, stored flat in postfix order.

Python's own parser is of no use here: it gives `^`, `&` and `|` the wrong precedence, rounds
decimals, and cannot say what to write in place of a mistake.
"""

import difflib
import re
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple, NoReturn

from chebrearr.common.errors import InputError
from chebrearr.formula.names import ALIASES, CONSTANTS, FUNCTIONS, VARIADIC

# Room for a mixture of a few hundred terms.
MAX_LENGTH = 10_000
# Each level takes up to ten of the 1,000 frames that Python allows.
MAX_DEPTH = 50
# Reading a decimal exactly takes time that grows with its digits and with its exponent's.
MAX_NUMBER_LENGTH = 1_000
MAX_EXPONENT_DIGITS = 6
# Characters quoted on each side of a mistake.
_CONTEXT = 30


class Number(NamedTuple):
    """A decimal as written, or the name of a constant."""

    text: str


class Variable(NamedTuple):
    """A variable or a parameter, by its position among them."""

    position: int


class Apply(NamedTuple):
    """An operation on the values before it."""

    name: str


class Compare(NamedTuple):
    """A chain of comparisons, on one value more than it has symbols."""

    symbols: tuple[str, ...]


Step = Number | Variable | Apply | Compare


class _Token(NamedTuple):
    kind: str
    text: str
    position: int


_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?)"
    r"|(?P<name>[A-Za-z_][A-Za-z_0-9]*(?:\.[A-Za-z_][A-Za-z_0-9]*)*|[π∞])"
    r"|(?P<symbol>\*\*|//|[<>=!]=|&&|\|\||\S)"
)
_SPELLINGS = {
    **{"**": "^", "&": "and", "&&": "and", "|": "or", "||": "or"},
    **{"−": "-", "×": "*", "·": "*", "≤": "<=", "≥": ">=", "≠": "!="},
}
_KEYWORDS = ("and", "or", "not", "if", "else")
_COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_REMEDIES = {
    **dict.fromkeys("[]{}", "use round brackets"),
    **dict.fromkeys("²³", "write powers as x^2"),
    **dict.fromkeys(("if", "else", "?"), "write a choice as where(condition, a, b)"),
    "or": "write an absolute value as abs(x)",
    "=": "give the right-hand side alone, or compare with ==",
    "!": "write factorial(x), or negate a condition with not",
    "~": "negate a condition with not",
    "//": "write floor(a/b)",
    ",": "write decimals with a point, and commas only between a function's arguments",
    ".": "write operators without a dot, and numbers as 1.5",
    "\\": "write plain text such as exp(-x^2/2), not LaTeX",
    "√": "write sqrt(x)",
}


def parse(
    text: str, variables: tuple[str, ...], parameters: tuple[str, ...] = ()
) -> tuple[Step, ...]:
    """The steps of a formula in postfix order. Anything off the allow-list is an `InputError`."""
    if not isinstance(text, str):
        raise InputError(f"a formula is text such as 'exp(-x^2/2)', not {type(text).__name__}")
    if not text.strip():
        raise InputError("the formula is empty; write one in x, such as exp(-x^2/2)")
    if len(text) > MAX_LENGTH:
        raise InputError(
            f"the formula has {len(text):,} characters and the limit is {MAX_LENGTH:,}; "
            "shorten it, or give the density as a table or a Python function"
        )
    return tuple(_Parser(text, variables, parameters).formula())


def free_names(text: str) -> tuple[str, ...]:
    """The names that are neither called nor constants, in order: variables and parameters."""
    tokens = _tokens(text)
    names = (a.text for a, b in pairwise(tokens) if a.kind == "name" and b.text != "(")
    return tuple(name for name in dict.fromkeys(names) if ALIASES.get(name, name) not in CONSTANTS)


def nearest(name: str, known: Iterable[str]) -> str | None:
    """The known name that `name` most resembles, if any does."""
    return next(iter(difflib.get_close_matches(name.lower(), list(known), n=1)), None)


def _tokens(text: str) -> list[_Token]:
    tokens = []
    for match in _TOKEN.finditer(text):
        kind = "symbol" if match[0] in _KEYWORDS else str(match.lastgroup)
        tokens.append(_Token(kind, _SPELLINGS.get(match[0], match[0]), match.start()))
    return [*tokens, _Token("end", "", len(text))]


def _is_condition(steps: list[Step]) -> bool:
    root = steps[-1]
    return isinstance(root, Compare) or (isinstance(root, Apply) and root.name in _KEYWORDS)


def _remedy_for_name(name: str, variables: tuple[str, ...], parameters: tuple[str, ...]) -> str:
    last = name.rpartition(".")[2]
    known = [*variables, *parameters, *CONSTANTS, *FUNCTIONS, *ALIASES]
    if last != name and last in known:
        return f"write {last} without a prefix"
    if suggestion := nearest(name, known):
        return f"did you mean {suggestion}?"
    named = f"the variable{'s are' if len(variables) > 1 else ' is'} {', '.join(variables)}"
    remedy = "named in start=" if parameters else "written as numbers"
    return f"{named}, and parameters must be {remedy}"


class _Parser:
    """Recursive descent, with one method for each precedence from the loosest to the tightest."""

    def __init__(self, text: str, variables: tuple[str, ...], parameters: tuple[str, ...]) -> None:
        self.variables, self.parameters = variables, parameters
        self.text = text
        self.tokens = _tokens(text)
        self.index = 0
        self.depth = 0

    @property
    def ahead(self) -> _Token:
        return self.tokens[self.index]

    def take(self, *symbols: str) -> str | None:
        token = self.ahead
        if token.kind != "symbol" or token.text not in symbols:
            return None
        self.index += 1
        return token.text

    def formula(self) -> list[Step]:
        steps = self.disjunction()
        if self.ahead.text == ")":
            self.fail(self.ahead, "unmatched ')'", "remove it or add the missing '('")
        if self.ahead.kind != "end":
            self.fail_for_operator()
        return steps

    def disjunction(self) -> list[Step]:
        steps = self.conjunction()
        while self.take("or"):
            steps += [*self.conjunction(), Apply("or")]
        return steps

    def conjunction(self) -> list[Step]:
        steps = self.negation()
        while self.take("and"):
            steps += [*self.negation(), Apply("and")]
        return steps

    def negation(self) -> list[Step]:
        count = 0
        while self.take("not"):
            count += 1
        return [*self.comparison(), *[Apply("not")] * count]

    def comparison(self) -> list[Step]:
        steps, symbols = self.sum(), []
        while symbol := self.take(*_COMPARISONS):
            symbols.append(symbol)
            steps += self.sum()
        return [*steps, Compare(tuple(symbols))] if symbols else steps

    def sum(self) -> list[Step]:
        steps = self.product()
        while symbol := self.take("+", "-"):
            steps += [*self.product(), Apply(symbol)]
        return steps

    def product(self) -> list[Step]:
        factors = [("*", self.power())]
        while symbol := self.take("*", "/", "%"):
            factors.append((symbol, self.power()))
        if len(factors) == 1:
            return factors[0][1]
        # A false condition switches its product off, even where another factor is NaN or inf.
        conditions: list[list[Step]] = []
        steps: list[Step] = []
        for symbol, factor in factors:
            if symbol == "*" and _is_condition(factor):
                conditions.append(factor)
                factor = [Number("1")]
            steps += [*factor, Apply(symbol)] if steps else factor
        for condition in conditions:
            steps = [*condition, *steps, Number("0"), Apply("where")]
        return steps

    def power(self) -> list[Step]:
        """A power with its signs, which bind more loosely on the left than on the right."""
        if self.depth > MAX_DEPTH:
            self.fail(self.ahead, f"more than {MAX_DEPTH} levels of nesting", "flatten the formula")
        self.depth += 1
        negative = False
        while sign := self.take("+", "-"):
            negative ^= sign == "-"
        steps = self.atom()
        if self.take("^"):
            steps += [*self.power(), Apply("^")]
        self.depth -= 1
        return [*steps, Apply("negate")] if negative else steps

    def atom(self) -> list[Step]:
        token = self.ahead
        if self.take("("):
            steps = self.disjunction()
            self.close(token)
            return steps
        if token.kind == "end":
            self.fail(token, "a value is missing", "complete the formula")
        if token.kind == "symbol":
            self.fail_for_symbol("put a number, x or a function before it")
        self.index += 1
        if token.kind == "number":
            return [self.number(token)]
        name, own = ALIASES.get(token.text, token.text), self.variables + self.parameters
        # A parameter may be called gamma or beta, and the function is still gamma(...).
        if token.text in own and not (name in FUNCTIONS and self.ahead.text == "("):
            return [Variable(own.index(token.text))]
        if name in FUNCTIONS:
            return self.call(token, name)
        if name not in CONSTANTS:
            remedy = _remedy_for_name(name, self.variables, self.parameters)
            self.fail(token, f"unknown name {name[:_CONTEXT]!r}", remedy)
        return [Number(name)]

    def number(self, token: _Token) -> Number:
        text = token.text.replace("−", "-").lower()
        exponent = text.partition("e")[2].lstrip("+-")
        if len(text) > MAX_NUMBER_LENGTH or len(exponent) > MAX_EXPONENT_DIGITS:
            limits = f"{MAX_NUMBER_LENGTH:,} digits, and {MAX_EXPONENT_DIGITS} in the exponent"
            self.fail(token, "too long a number", f"use at most {limits}")
        return Number(text)

    def call(self, token: _Token, name: str) -> list[Step]:
        bracket = self.ahead
        if not self.take("("):
            self.fail(token, f"{token.text} without brackets", f"write {token.text}(...)")
        arguments = [] if self.ahead.text == ")" else [self.disjunction()]
        while self.take(","):
            arguments.append(self.disjunction())
        self.close(bracket)
        arity, variadic = FUNCTIONS[name].arity, name in VARIADIC
        if len(arguments) < arity or (len(arguments) > arity and not variadic):
            wanted = f"{arity}{' or more' * variadic} argument{'s' * (arity > 1)}"
            self.fail(token, f"{token.text} is given {len(arguments)}", f"it takes {wanted}")
        operands = [step for argument in arguments for step in argument]
        return [*operands, *[Apply(name)] * (len(arguments) - arity + 1)]

    def close(self, bracket: _Token) -> None:
        if self.ahead.kind == "end":
            self.fail(bracket, "unclosed '('", "add the missing ')'")
        if not self.take(")"):
            self.fail_for_operator()

    def fail_for_operator(self) -> NoReturn:
        before, token = self.tokens[self.index - 1], self.ahead
        if token.kind == "symbol" and token.text != "(":
            self.fail_for_symbol("join values with an operator such as + - * / ^")
        if before.kind == token.kind == "number":
            self.fail(token, "two numbers in a row", "correct the number or add an operator")
        product = f"{before.text[-_CONTEXT:]}*{token.text[:_CONTEXT]}"
        self.fail(token, "an operator is missing", f"write a product as {product}")

    def fail_for_symbol(self, remedy: str) -> NoReturn:
        token = self.ahead
        typed = self.text[token.position] if token.text in _SPELLINGS.values() else token.text
        typed = token.text if token.text.startswith(typed) else typed
        self.fail(token, f"unexpected {typed!r}", _REMEDIES.get(token.text, remedy))

    def fail(self, token: _Token, cause: str, remedy: str) -> NoReturn:
        start, stop = max(token.position - _CONTEXT, 0), token.position + _CONTEXT
        excerpt = "..." * (start > 0) + self.text[start:stop] + "..." * (stop < len(self.text))
        place = "the end" if token.kind == "end" else f"character {token.position + 1}"
        raise InputError(f"in {excerpt!r}, at {place}: {cause}; {remedy}")
