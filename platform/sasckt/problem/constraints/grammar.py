"""The parser of constraints. The text is never run as code. From the loosest binding on:

either     = both {"or" both}
both       = negation {"and" negation}
negation   = "not" negation | comparison
comparison = sum {("<" | "<=" | ">" | ">=" | "==" | "!=") sum} | sum ["not"] "in" list
sum        = product {("+" | "-") product}
product    = signed {("*" | "/" | "//" | "%") signed}
signed     = ("+" | "-") signed | atom ["**" signed]
atom       = number | name | text | function list | "(" either ")"
"""

import math
from collections.abc import Callable, Mapping

from sasckt.errors import InputError, unknown
from sasckt.problem.constraints.expression import FUNCTIONS, Apply, Logic, Node, Not, Sum
from sasckt.problem.constraints.operands import Literal, Operand, Variable, compare, number, truth
from sasckt.problem.constraints.tokens import Fault, Token, tokenize
from sasckt.problem.parameters import Parameter, Value

MAX_LENGTH = 20_000  # Characters: enough for a sum of all the parameters of the largest space.
MAX_NESTING = 30
_MAX_DEPTH = 150  # Of the tree, in which each factor of a product is one level.
_MAX_WORK = 20_000

_RELATIONS = ("<", "<=", ">", ">=", "==", "!=")
_CLOSING = {"(": ")", "[": "]"}
_WORDS: dict[str, Value] = {
    "True": True,
    "true": True,
    "False": False,
    "false": False,
    "None": None,
    "pi": math.pi,
}


def parse(text: str, parameters: Mapping[str, Parameter]) -> Node:
    """The condition that `text` states. An error names the text, the place and the cure."""
    if len(text) > MAX_LENGTH:
        raise InputError(
            f"constraint {quoted(text)} has {len(text):,} characters, and the limit is "
            f"{MAX_LENGTH:,}. Split it, or use shorter names."
        )
    try:
        condition = _Parser(tokenize(text), parameters).whole()
    except Fault as fault:
        place = f"character {fault.place + 1}" if fault.place < len(text) else "its end"
        raise InputError(f"constraint {quoted(text)}, at {place}: {fault}") from None
    if not condition.names:
        raise InputError(
            f"constraint {quoted(text)} names no parameter. Write a name without quotes, or "
            "between backticks if it has spaces."
        )
    return condition


def quoted(text: str) -> str:
    return repr(text if len(text) <= 200 else text[:200] + "…")


class _Parser:
    def __init__(self, tokens: list[Token], parameters: Mapping[str, Parameter]) -> None:
        self._tokens, self._parameters = tokens, parameters
        self._at = self._nesting = 0

    def whole(self) -> Node:
        operand = self._either()
        if self._next.kind != "end":
            raise self._unexpected("an operator such as * or <=")
        return self._limited(truth(operand, 0))

    def _either(self) -> Operand:
        return self._joined("or", lambda: self._joined("and", self._negation))

    def _joined(self, word: str, read: Callable[[], Operand]) -> Operand:
        parts = [(self._next.start, read())]
        while self._take(word):
            parts.append((self._next.start, read()))
        if len(parts) == 1:
            return parts[0][1]
        return Logic(word, *(truth(part, place) for place, part in parts))

    def _negation(self) -> Operand:
        if not self._take("not"):
            return self._comparison()
        place = self._next.start
        return Not(truth(self._nested(self._negation), place))

    def _comparison(self) -> Operand:
        left = self._sum()
        if word := self._take("in", "not"):
            if word == "not" and not self._take("in"):
                raise self._unexpected("the word in")
            member = Logic("or", *(compare(left, "==", item) for item in self._list()))
            return member if word == "in" else Not(member)
        links = []
        while relation := self._take(*_RELATIONS):
            right = self._sum()
            links.append(compare(left, relation, right))
            left = right
        if not links:
            return left
        return links[0] if len(links) == 1 else Logic("and", *links)

    def _sum(self) -> Operand:
        terms, signs = [self._product()], [1]
        while sign := self._take("+", "-"):
            terms.append(self._product())
            signs.append(1 if sign == "+" else -1)
        return terms[0] if len(terms) == 1 else Sum([number(term) for term in terms], signs)

    def _product(self) -> Operand:
        left = self._signed()
        while operator := self._take("*", "/", "//", "%"):
            left = Apply(operator, number(left), number(self._signed()))
        return left

    def _signed(self) -> Operand:
        if sign := self._take("+", "-"):
            operand = self._nested(self._signed)
            if isinstance(operand, Literal) and isinstance(operand.value, float):
                return Literal(operand.value * (1 if sign == "+" else -1), operand.place)
            return Sum([number(operand)], [1 if sign == "+" else -1])
        base = self._atom()
        if self._take("**"):
            return Apply("**", number(base), number(self._nested(self._signed)))
        return base

    def _atom(self) -> Operand:
        if self._take("("):
            inner = self._nested(self._either)
            if not self._take(")"):
                raise self._unexpected("a closing )")
            return inner
        kind, text, place = self._next
        if kind in ("sign", "end"):
            raise self._unexpected("a name or a number")
        self._at += 1
        if kind == "number":
            if not math.isfinite(float(text)):
                raise Fault(place, "this number is too large. Rescale it.")
            return Literal(float(text), place)
        if kind == "text":
            return Literal(text, place)
        if kind == "word" and self._next[:2] == ("sign", "("):
            return self._call(text, place)
        if text in self._parameters:
            return Variable(text, self._parameters[text], place)
        if kind == "word" and text in _WORDS:
            return Literal(_WORDS[text], place)
        raise Fault(place, self._unknown_name(text))

    def _call(self, function: str, place: int) -> Node:
        if function not in FUNCTIONS:
            raise Fault(place, str(unknown("function", function, FUNCTIONS)))
        arguments = [number(argument) for argument in self._list()]
        if (len(arguments) > 1) != (several := function in ("min", "max")):
            wanted = "two or more numbers" if several else "one number"
            raise Fault(place, f"{function} takes {wanted}, not {len(arguments)}.")
        return Apply(function, *arguments)

    def _list(self) -> list[Operand]:
        if not (opening := self._take(*_CLOSING)):
            raise self._unexpected("a list such as [1, 2]")
        items = [self._nested(self._either)]
        while self._take(",") and self._next[:2] != ("sign", _CLOSING[opening]):
            items.append(self._nested(self._either))
        if not self._take(_CLOSING[opening]):
            raise self._unexpected(f"a comma or a closing {_CLOSING[opening]}")
        return items

    @property
    def _next(self) -> Token:
        return self._tokens[self._at]

    def _take(self, *signs: str) -> str | None:
        kind, text, _ = self._next
        if kind != "sign" or text not in signs:
            return None
        self._at += 1
        return text

    def _nested(self, read: Callable[[], Operand]) -> Operand:
        self._nesting += 1
        if self._nesting > MAX_NESTING:
            raise Fault(self._next.start, f"it is nested over {MAX_NESTING} deep. Simplify it.")
        operand = read()
        self._nesting -= 1
        return self._limited(operand) if isinstance(operand, Node) else operand

    def _limited(self, node: Node) -> Node:
        if node.depth > _MAX_DEPTH or node.work > _MAX_WORK:
            raise Fault(self._next.start, "it takes too many operations. Simplify or split it.")
        return node

    def _unexpected(self, wanted: str) -> Fault:
        kind, text, place = self._next
        found = "" if kind == "end" else f", not {text!r:.40}"
        return Fault(place, f"{wanted} must come here{found}.")

    def _unknown_name(self, text: str) -> str:
        for name, parameter in self._parameters.items():
            if text in parameter._choices:
                return f"{text!r} is a choice of {name!r}, not a parameter. Put it in quotes."
            if name.startswith(text) and not name.replace(".", "_").isidentifier():
                return f"{text!r} is not a parameter. Write `{name}` between backticks."
        return str(unknown("parameter", text, self._parameters))
