"""The expression language of the model file."""

import re
from collections.abc import Callable, Collection, Sequence
from functools import cache
from itertools import accumulate
from typing import Any

from lark import Lark, Token, UnexpectedCharacters, UnexpectedToken

from isoweight.formats.names import KEYWORDS, PATTERN, Ranges
from isoweight_models.builders.composite import consecutive, weighted
from isoweight_models.errors import InputError
from isoweight_models.logic.expression import (
    ALWAYS,
    NEVER,
    Expr,
    all_of,
    any_of,
    at_least,
    named,
    parity,
    tolerates,
)
from isoweight_models.support import limits
from isoweight_models.support.messages import quoted, unknown
from isoweight_models.support.walk import postorder

_GRAMMAR = rf"""
?any: odd (("|" | "or") odd)*
?odd: all (("^" | "xor") all)*
?all: unary (("&" | "and") unary)*
?unary: ("!" | "not") unary -> negation
    | "(" any ")"
    | "true" -> true
    | "false" -> false
    | NAME "(" argument ("," argument)* ","? ")" -> call
    | NAME
?argument: any | INTEGER
NAME: /{PATTERN.pattern}/
INTEGER: /[0-9]{{1,18}}/
%ignore /\s+/
"""

Argument = int | Expr

# How other notations write the operators and constants.
_MEANT = {"~": "!", "&&": "&", "*": "&", "||": "|", "+": "|", "0": "false", "1": "true"}


class ExpressionError(InputError):
    """`word` is the text at fault, and `offset` is where it begins in the expression."""

    def __init__(self, cause: str, word: str = "", offset: int = 0) -> None:
        super().__init__(cause)
        self.word = word
        self.offset = offset


def _operands(function: str, arguments: Sequence[Argument]) -> list[Expr]:
    operands = [argument for argument in arguments if isinstance(argument, Expr)]
    if len(operands) < len(arguments):
        raise InputError(f"{function} has a number where a name or an expression belongs")
    return operands


def _distinct(function: str, operands: list[Expr]) -> list[Expr]:
    seen = set()
    for operand in operands:
        if operand in seen and operand not in (ALWAYS, NEVER):
            raise InputError(f"{quoted(operand.abridged(80))} is repeated in {function}")
        seen.add(operand)
    return operands


def _vote(function: str, arguments: Sequence[Argument]) -> tuple[int, list[Expr]]:
    count, *rest = arguments
    if not isinstance(count, int) or not rest:
        raise InputError(f"{function} takes a count, then operands: {function}(2, a, b, c)")
    operands = _distinct(function, _operands(function, rest))
    if count > len(operands):
        raise InputError(f"the count in {function} is {count}, but it has {len(rest)} operands")
    return count, operands


def _weighted(arguments: Sequence[Argument]) -> Expr:
    demand, *rest = arguments
    shape = "".join("n" if isinstance(argument, int) else "x" for argument in rest)
    if not isinstance(demand, int) or not shape.startswith("n") or "nn" in f"{shape}n":
        raise InputError(
            "weighted takes the demand, then each performance before the operands that have it: "
            "weighted(10, 4, a, b, 3, c)"
        )
    performances = []
    for argument in rest:
        if isinstance(argument, int):
            performance = argument
        else:
            performances.append((argument, performance))
    return weighted(demand, performances)


FUNCTIONS: dict[str, Callable[[Sequence[Argument]], Expr]] = {
    "all": lambda arguments: all_of(_operands("all", arguments)),
    "any": lambda arguments: any_of(_operands("any", arguments)),
    "atleast": lambda arguments: at_least(*_vote("atleast", arguments)),
    "tolerates": lambda arguments: tolerates(*_vote("tolerates", arguments)),
    "consecutive": lambda arguments: consecutive(*_vote("consecutive", arguments)),
    "circular": lambda arguments: consecutive(*_vote("circular", arguments), circular=True),
    "weighted": _weighted,
}
"""Each gets its arguments with ranges expanded, and raises `InputError` if they don't suit."""


class _Syntax:
    """A node of the parse. Lark's own trees hash and compare by recursion."""

    __slots__ = ("children", "rule")

    def __init__(self, rule: str, children: list[Any]) -> None:
        self.rule = rule
        self.children = children


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, start="any", parser="lalr", lexer="basic", tree_class=_Syntax)


def parse_expression(
    text: str, names: Collection[str] | None = None, ranges: Ranges | None = None
) -> Expr:
    """Parse one expression. If `names` is given, any other name is an error."""
    if text.count("(") > limits.NESTING:
        depths = accumulate(1 if c == "(" else -1 for c in re.findall("[()]", text))
        if max(depths) > limits.NESTING:
            raise ExpressionError(f"nested deeper than the limit of {limits.NESTING:,}")
    try:
        root: Any = _parser().parse(text)
    except UnexpectedCharacters as error:
        raise _unexpected(text, error.char, error.pos_in_stream) from None
    except UnexpectedToken as error:
        raise _unexpected(text, str(error.token), error.token.start_pos) from None
    reader = _Reader(names, ranges or Ranges())
    if isinstance(root, _Syntax):
        for node in postorder([root], lambda n: (c for c in n.children if isinstance(c, _Syntax))):
            reader.values[node] = reader.combine(node)
    return reader.single(root)


def _unexpected(text: str, word: str, offset: int | None) -> ExpressionError:
    if not word:
        if not text.strip():
            return ExpressionError("the expression is empty")
        hint = ": a ')' is missing" if text.count("(") > text.count(")") else ""
        return ExpressionError(f"the expression ends too soon{hint}")
    at = offset or 0
    if text[max(0, at - 1) : at + 1] in ("&&", "||"):
        word, at = 2 * word, at - 1
    meant = word.lower() if word.lower() in KEYWORDS - {word} else _MEANT.get(word)
    hint = f"; write {meant!r}" if meant else ""
    before = text[:at].strip()[-30:]
    where = f"after {quoted(before)}" if before else "at the start"
    return ExpressionError(f"unexpected {quoted(word)} {where}{hint}", word, at)


class _Reader:
    def __init__(self, names: Collection[str] | None, ranges: Ranges) -> None:
        self.names = names
        self.ranges = ranges
        self.values: dict[_Syntax, Expr] = {}

    def combine(self, node: _Syntax) -> Expr:
        if node.rule == "call":
            return self.call(*node.children)
        operands = [self.single(child) for child in node.children]
        match node.rule:
            case "any":
                return any_of(operands)
            case "all":
                return all_of(operands)
            case "odd":
                return parity(_distinct("an exclusive or", operands))
            case "negation":
                return ~operands[0]
            case _:
                return ALWAYS if node.rule == "true" else NEVER

    def call(self, function: Token, *children: Token | _Syntax) -> Expr:
        arguments: list[Argument] = []
        for child in children:
            if isinstance(child, _Syntax):
                arguments.append(self.values[child])
            else:
                arguments += [int(child)] if child.type == "INTEGER" else self.expand(child)
        if function not in FUNCTIONS:
            raise _at(function, unknown("function", str(function), FUNCTIONS))
        try:
            return FUNCTIONS[function](arguments)
        except InputError as error:
            raise _at(function, error.cause) from None

    def single(self, child: Token | _Syntax) -> Expr:
        if isinstance(child, _Syntax):
            return self.values[child]
        first, *more = self.expand(child)
        if more:
            raise _at(child, f"{quoted(str(child))} is a list: put it in all(), any() or a vote")
        return first

    def expand(self, token: Token) -> list[Expr]:
        try:
            names = self.ranges.expand(str(token))
        except InputError as error:
            raise _at(token, error.cause) from None
        for name in names:
            if self.names is not None and name not in self.names:
                raise _at(token, unknown("name", name, self.names))
        return [named(name) for name in names]


def _at(token: Token, cause: str) -> ExpressionError:
    return ExpressionError(cause, str(token), token.start_pos or 0)
