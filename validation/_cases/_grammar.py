"""The grammar of a formula. Text is parsed, never executed.

sum     = product (("+" | "-") product)*
product = factor (("*" | "/") factor)*
factor  = ("+" | "-")* atom (("^" | "**") factor)?
atom    = number | name | name "(" sum ")" | "(" sum ")"
"""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Collection
from typing import Generic, NamedTuple, NoReturn, TypeVar

from qdmodel import InputError
from qdmodel.formula import MAX_DEGREE
from validation._text import nearest, shortened

MAX_LENGTH = 200_000
MAX_NESTING = 50

_TYPESET = str.maketrans({"−": "-", "–": "-", "‐": "-", "‑": "-", "×": "*", "·": "*", "⋅": "*"})
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|(?P<name>[^\W\d]\w*)|(?P<sign>\*\*|\S)"
)
_Meaning = TypeVar("_Meaning")


class Token(NamedTuple):
    """A "number", a "name", a "sign" or the "end", and where it starts."""

    kind: str
    text: str
    start: int


def names_in(text: str) -> set[str]:
    """The names that a formula mentions."""
    return {match["name"] for match in _TOKEN.finditer(text) if match["name"]}


class Grammar(ABC, Generic[_Meaning]):
    """Recursive descent. The parser gives each rule its meaning, and checks each limit before its work."""

    _allowed: str

    def __init__(self, key: str, text: object) -> None:
        if not isinstance(text, str):
            raise InputError(key, f'expected text such as "x^2/2", got {shortened(repr(text))}')
        if len(text) > MAX_LENGTH:
            raise InputError(key, f"has {len(text)} characters, past the length limit of {MAX_LENGTH}")
        self._key, self._text = key, text.translate(_TYPESET)
        self._tokens = (Token(str(match.lastgroup), match[0], match.start()) for match in _TOKEN.finditer(self._text))
        self._next = Token("start", "", 0)
        self._depth = 0
        self._take()

    @abstractmethod
    def _name(self, token: Token) -> _Meaning: ...

    @abstractmethod
    def _added(self, start: int, parts: list[_Meaning]) -> _Meaning: ...

    @abstractmethod
    def _multiplied(self, start: int, parts: list[_Meaning]) -> _Meaning: ...

    @abstractmethod
    def _literal(self, value: float) -> _Meaning: ...

    @abstractmethod
    def _negated(self, part: _Meaning) -> _Meaning: ...

    @abstractmethod
    def _power(self, start: int, base: _Meaning, exponent: _Meaning) -> _Meaning: ...

    def parse(self) -> _Meaning:
        """What the text spells. Anything else raises an `InputError` that quotes the culprit."""
        try:
            result = self._sum()
        except InputError as error:
            if error.key != "coefficient":
                raise
            self._refuse(0, "has a coefficient beyond the range of floating point; rescale the units")
        if self._next.kind != "end":
            self._unexpected("an operator")
        return result

    def _take(self) -> Token:
        taken, self._next = self._next, next(self._tokens, Token("end", "", len(self._text)))
        return taken

    def _quoted(self, start: int) -> str:
        """The text from `start` to the present position."""
        return shortened(self._text[start : self._next.start].strip())

    def _refuse(self, start: int, problem: str) -> NoReturn:
        raise InputError(self._key, f"{self._quoted(start)!r} (character {start + 1}) {problem}") from None

    def _unexpected(self, expected: str) -> NoReturn:
        if self._next.kind == "end":
            raise InputError(self._key, f"ends where {expected} should follow")
        token = self._take()
        remedy = "write products with *" if token.kind != "sign" or token.text == "(" else self._allowed
        self._refuse(token.start, f"stands where {expected} should; {remedy}")

    def _unknown(self, token: Token, known: Collection[str]) -> NoReturn:
        if not token.text.isidentifier():
            self._refuse(token.start, f"is not a name; {self._allowed}")
        guess = nearest(token.text, known)
        remedy = f"did you mean {guess}?" if guess else "add it to coordinates or parameters"
        self._refuse(token.start, f"is an unknown name; {remedy}")

    def _check_degree(self, start: int, degree: float) -> None:
        if degree > MAX_DEGREE:
            self._refuse(start, f"has degree {degree:g}, past the limit of {MAX_DEGREE}")

    def _sum(self) -> _Meaning:
        start = self._next.start
        parts = [self._product()]
        while self._next.text in ("+", "-"):
            # A minus is left to the next factor.
            if self._next.text == "+":
                self._take()
            parts.append(self._product())
        return parts[0] if len(parts) == 1 else self._added(start, parts)

    def _product(self) -> _Meaning:
        start = self._next.start
        parts = [self._factor()]
        while self._next.text in ("*", "/"):
            operator = self._take()
            factor = self._factor()
            parts.append(factor if operator.text == "*" else self._power(start, factor, self._literal(-1)))
        return parts[0] if len(parts) == 1 else self._multiplied(start, parts)

    def _factor(self) -> _Meaning:
        negative = False
        while self._next.text in ("+", "-"):
            negative ^= self._take().text == "-"
        start = self._next.start
        if self._depth > MAX_NESTING:
            raise InputError(self._key, f"nesting passes the limit of {MAX_NESTING} at character {start + 1}")
        self._depth += 1
        result = self._atom()
        if self._next.text in ("^", "**"):
            self._take()
            result = self._power(start, result, self._factor())
        self._depth -= 1
        return self._negated(result) if negative else result

    def _atom(self) -> _Meaning:
        if self._next.kind == "number":
            return self._number(self._take())
        if self._next.kind == "name":
            return self._name(self._take())
        if self._next.text != "(":
            self._unexpected("a number, a name or '('")
        return self._bracket()

    def _bracket(self) -> _Meaning:
        self._take()
        result = self._sum()
        if self._next.text != ")":
            self._unexpected("an operator or ')'")
        self._take()
        return result

    def _number(self, token: Token) -> _Meaning:
        value = float(token.text)
        if math.isinf(value) or (value == 0 and re.match(r"[0.]*[1-9]", token.text)):
            self._refuse(token.start, "is beyond the range of floating point; rescale the units")
        return self._literal(value)
