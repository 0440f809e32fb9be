"""The values of SPICE numbers and `.param` expressions, found without running anything."""

import ast
import math
import operator
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Self

from spice_models.reader.statements import Statement, assignments

_SCALES = {"t": 12, "g": 9, "meg": 6, "k": 3, "m": -3, "u": -6, "n": -9, "p": -12, "f": -15}
_MIL = 25.4e-6
_TOKEN = re.compile(r"(\d+\.?\d*|\.\d+)(e[+-]?\d+)?(meg|mil|[tgkmunpf])?(\d*)[a-z]*|([a-z_]\w*)")
_FUNCTION_LINE = re.compile(r"(\w+) ?\(([^)]*)\) ?=?(.*)")
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.Mod: math.fmod,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(math, name) for name in ("sqrt", "exp", "log", "log10", "sin", "cos", "tan", "atan")},
    **{"ln": math.log, "pow": math.pow, "pwr": math.pow, "floor": math.floor, "ceil": math.ceil},
    **{"abs": abs, "min": min, "max": max, "int": int, "nint": round},
    **dict.fromkeys(("if", "ternary_fcn"), lambda test, yes, no: yes if test else no),
}
_NO_VALUE = (ArithmeticError, LookupError, RecursionError, MemoryError, SyntaxError, TypeError, ValueError)


class Scope:
    """The parameters and functions that an expression can see."""

    def __init__(self, statements: Iterable[Statement] = (), outer: Self | None = None) -> None:
        self._outer = outer
        self._expressions: dict[str, str] = {}
        self._values: dict[str, float] = {}
        self._functions: dict[str, tuple[list[str], str]] = dict(outer._functions) if outer else {}
        for statement in statements:
            function = _FUNCTION_LINE.fullmatch(statement.rest.lower())
            if function and statement.keyword in {".func", ".param"}:
                self._functions[function[1]] = (re.findall(r"\w+", function[2]), function[3])
            elif statement.keyword in {".param", ".subckt"}:
                self._expressions |= assignments(statement.rest.lower())

    def fix(self, values: Mapping[str, float]) -> Self:
        """Give parameters these values, whatever their lines say."""
        self._values |= {name.lower(): value for name, value in values.items()}
        return self

    def defines(self, name: str) -> bool:
        """Whether it has a parameter or a function of this name, in lower case."""
        return name in self._expressions or name in self._functions

    def value(self, expression: str) -> float | None:
        """The value, or None where only ngspice can find it."""
        try:
            number = self._text(expression)
        except _NO_VALUE:
            return None
        return number if math.isfinite(number) else None

    def _text(self, expression: str) -> float:
        plain = expression.lower().translate(str.maketrans({"{": "(", "}": ")", "'": "", "^": "**"}))
        return self._node(ast.parse(_TOKEN.sub(_as_python, plain).strip(), mode="eval").body)

    def _node(self, node: ast.expr) -> float:
        match node:
            case ast.Constant(float(number)):
                return number
            case ast.Name(name):
                return self._named(name[1:])
            case ast.UnaryOp(sign, operand):
                return float(_OPERATORS[type(sign)](self._node(operand)))
            case ast.BinOp(left, sign, right) | ast.Compare(left, [sign], [right]):
                return float(_OPERATORS[type(sign)](self._node(left), self._node(right)))
            case ast.Call(ast.Name(name), arguments, []):
                return self._call(name[1:], [self._node(argument) for argument in arguments])
        raise ValueError(node)

    def _named(self, name: str) -> float:
        if name not in self._values and name in self._expressions:
            self._values[name] = self._text(self._expressions[name])
        if name in self._values:
            return self._values[name]
        return self._outer._named(name) if self._outer else {"pi": math.pi}[name]

    def _call(self, name: str, arguments: list[float]) -> float:
        if name not in self._functions:
            return float(_FUNCTIONS[name](*arguments))
        names, body = self._functions[name]
        return type(self)(outer=self).fix(dict(zip(names, arguments, strict=True)))._text(body)


def _as_python(token: re.Match[str]) -> str:
    digits, exponent, scale, fraction, name = token.groups()
    if name:
        # The prefix keeps names such as `if` and `lambda` from being Python's keywords.
        return f"_{name}"
    number = float(f"{digits}.{fraction}" if fraction else digits + (exponent or ""))
    return repr(number * _MIL if scale == "mil" else float(f"{number * 10.0 ** _SCALES.get(scale, 0):.15g}"))
