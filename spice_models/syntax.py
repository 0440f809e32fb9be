"""Numbers, comments, waveforms and expressions, as ngspice reads them in every dialect.

Expressions must avoid `**`, `pow` and `exp` of more than 14: the PSpice and LTspice mode changes them.
"""

import math
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from numbers import Real

from chargebench_core.errors import InputError
from chargebench_core.text import printable

GROUND = "0"
LINE_WIDTH = 110

# A number, or an expression over the netlist's parameters, such as "r_charge" or "0.5 / f_ref".
Value = float | str


def number(value: object) -> str:
    """A plain number with no prefix, since SPICE reads both m and M as milli."""
    if not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{value!r} cannot go into a netlist. Look for a value that is far out of range.")
    return f"{float(value):.12g}"


def literal(value: Value) -> str:
    """A value where an element or a model takes one."""
    return f"{{{value}}}" if isinstance(value, str) else number(value)


def term(value: Value) -> str:
    """A value as one term of a larger expression."""
    text = value if isinstance(value, str) else number(value)
    return text if text.replace(".", "").replace("_", "").isalnum() else f"({text})"


def across(plus: str, minus: str = GROUND) -> str:
    """The voltage between two nodes. Ground has no vector, so it is left out."""
    if minus == GROUND:
        return f"v({plus})"
    return f"(-v({minus}))" if plus == GROUND else f"v({plus},{minus})"


def clamp(value: Value, low: Value, high: Value) -> str:
    """`value`, held between two bounds. ngspice's own `limit` means something else."""
    return f"max({term(low)}, min({term(high)}, {term(value)}))"


def highest(expressions: Iterable[str]) -> str:
    """The largest of one or more expressions."""
    return _tree("max", list(expressions))


def lowest(expressions: Iterable[str]) -> str:
    """The smallest of one or more expressions."""
    return _tree("min", list(expressions))


def _tree(function: str, terms: list[str]) -> str:
    """ngspice's derivative of a chain of N calls costs N³, and that of a balanced tree far less."""
    half = len(terms) // 2
    return (
        f"{function}({_tree(function, terms[:half])}, {_tree(function, terms[half:])})" if half else terms[0]
    )


def table(argument: str, points: Iterable[tuple[float, float]]) -> str:
    """Linear interpolation, which continues along the end slopes."""
    return f"pwl({argument}, {', '.join(f'{number(x)},{number(y)}' for x, y in points)})"


def comment(text: str) -> list[str]:
    """Comment lines. Any text stays text: it cannot start a line, and so cannot become a command."""
    return [f"* {line}" for line in _wrapped(printable(text), LINE_WIDTH - 2, "")]


def continued(statement: str) -> list[str]:
    """A statement over as many lines as it needs."""
    return list(_wrapped(statement, LINE_WIDTH, "+ "))


@lru_cache(maxsize=256)
def _wrapped(text: str, width: int, indent: str) -> tuple[str, ...]:
    """Cached, since wrapping the same lines would be a third of building each point of a study."""
    if text and len(text) <= width:
        return (text,)
    return tuple(
        textwrap.wrap(text, width, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False)
    )


@dataclass(frozen=True)
class Waveform:
    """What an independent source gives over time."""

    text: str


def pulse(low: Value, high: Value, *, period: Value, width: Value, edge: Value, delay: Value = 0) -> Waveform:
    """A pulse train whose `width` is taken at half height."""
    top = f"{term(width)} - {term(edge)}" if isinstance(width, str) or isinstance(edge, str) else width - edge
    return Waveform(f"pulse({' '.join(map(literal, (low, high, delay, edge, edge, top, period)))})")


def piecewise(points: Iterable[tuple[Value, Value]]) -> Waveform:
    """Straight lines between (time, value) points."""
    return Waveform(f"pwl({' '.join(f'{literal(time)} {literal(value)}' for time, value in points)})")


def sine(offset: Value, amplitude: Value, frequency: Value) -> Waveform:
    """A sine wave."""
    return Waveform(f"sin({' '.join(map(literal, (offset, amplitude, frequency)))})")
