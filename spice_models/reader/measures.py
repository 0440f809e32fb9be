"""`.meas` lines of ngspice, of its control language and of LTspice, in the one form that a deck takes."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from spice_models.reader.allowed import refuse_shell_text
from spice_models.reader.statements import Statement

_OTHER_ANALYSES = {"ac", "dc", "op", "sp", "tf", "noise"}
_OF_A_SIGNAL = "avg|rms|min_at|max_at|min|max|pp|integral|integ|derivative|deriv|find|when|trig|targ"
_OF_A_NUMBER = "from|to|at|td|val|rise|fall|cross"
_KEYWORD = re.compile(rf"(?:^| )(?:({_OF_A_SIGNAL})(?= )|({_OF_A_NUMBER})(?: ?=|(?= )))")
_VECTOR = re.compile(r"v\([^(), ]+\)|i\(v[^(), ]*\)|@[\w.]+\[\w+\]")
_NUMBER = re.compile(r"[+-]?[\d.]+(e[+-]?\d+)?[a-z]*|last")
_UNITS = {"v": "V", "i": "A"}


@dataclass(frozen=True)
class Measure:
    """The user's `statement`, and the `statements` that carry it out: B sources, `.save` and `.meas`."""

    name: str
    unit: str
    statement: Statement
    statements: tuple[Statement, ...]


def read_measure(statement: Statement, lets: Mapping[str, str]) -> Measure | None:
    """The measure, or None if it is not of a transient. `lets` are a control block's named expressions."""
    refuse_shell_text(statement)
    words = statement.rest.lower().split(" ")
    if words[0] in _OTHER_ANALYSES:
        return None
    name, *rest = words[words[0] == "tran" :] or [""]
    text = " ".join(rest).replace("$&", "").replace("$", "")
    if not re.fullmatch(r"[a-z_][\w.]*", name, re.ASCII) or not text:
        raise statement.error("write a measure as `.meas tran NAME avg v(out) from=1m to=2m`.")
    if computed := re.fullmatch(r"param\b ?=?(.+)", text):
        line = statement.rewritten(f".meas tran {name} param='{_bare(computed[1])}'")
        return Measure(name, "", statement, (line,))
    return _Rewriter(statement, name, lets).measure(text)


class _Rewriter:
    def __init__(self, statement: Statement, name: str, lets: Mapping[str, str]) -> None:
        self._statement, self._name, self._lets = statement, name, lets
        self._probes: list[Statement] = []
        self._vectors: list[str] = []

    def measure(self, text: str) -> Measure:
        first, *parts = _KEYWORD.split(text)
        if first or not parts:
            raise self._statement.error(f"the measure {self._name} must be one of {_OF_A_SIGNAL} or param.")
        clauses = [
            self._signal_clause(signal, operand.strip()) if signal else f"{number}={_number(operand)}"
            for signal, number, operand in zip(parts[::3], parts[1::3], parts[2::3], strict=True)
        ]
        line = " ".join([".meas tran", self._name, *clauses])
        unit = _unit(parts[0], parts[2].strip())
        saves = [f".save {vector}" for vector in self._vectors if vector != "time"]
        lines = (*self._probes, *map(self._statement.rewritten, [*saves, line]))
        return Measure(self._name, unit, self._statement, lines)

    def _signal_clause(self, keyword: str, operand: str) -> str:
        if not operand:
            return keyword
        signal, *level = re.split(r"(?<![<>=!])=(?!=)", operand, maxsplit=1)
        clause = f"{keyword} {self._vector(signal)}"
        if not level:
            return clause
        if keyword != "when":
            return f"{clause} val={_number(level[0])}"
        is_signal = re.search(r"\b[vi]\(", level[0])
        return f"{clause}={self._vector(level[0]) if is_signal else _number(level[0])}"

    def _vector(self, expression: str) -> str:
        text = _bare(re.sub(r"^par ?\((.*)\)$", r"\1", expression.strip()))
        for name, meaning in reversed(list(self._lets.items())):
            text = re.sub(rf"(?<![\w@])(?<!\b[vi]\(){name}\b(?!\()", f"({meaning})".replace("\\", ""), text)
        text = re.sub(r"(\w+)#branch", r"i(\1)", text)
        if text != "time" and re.fullmatch(r"[\w.]+", text):
            text = f"v({text})"
        if not _VECTOR.fullmatch(text):
            # Unlike par(), a B source of our own can read the current of any element.
            node = f"measure_{self._name}_{len(self._probes)}".replace(".", "_")
            self._probes.append(self._statement.rewritten(f"B{node} {node} 0 V={text}"))
            text = f"v({node})"
        self._vectors.append(text)
        return text


def _bare(expression: str) -> str:
    return expression.strip().translate(str.maketrans({"'": "", '"': "", "{": "(", "}": ")"}))


def _number(expression: str) -> str:
    text = expression.strip()
    return text if _NUMBER.fullmatch(text) else f"{{{_bare(text)}}}"


def _unit(kind: str, operand: str) -> str:
    if kind in {"when", "trig", "min_at", "max_at"}:
        return "s"
    plain = re.fullmatch(r"-?([vi])\([^()]+\)", operand)
    return _UNITS[plain[1]] if plain and kind in {"avg", "rms", "min", "max", "pp", "find"} else ""
