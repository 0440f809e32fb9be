"""`.meas` lines of ngspice, of its control language and of LTspice, in the one form that a deck takes."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from chargebench_core.errors import InputError
from spice_models.reader.allowed import refuse_shell_text
from spice_models.reader.expressions import Scope
from spice_models.reader.statements import Lines, Statement, assignments

_OTHER_ANALYSES = {"ac", "dc", "op", "sp", "tf", "noise"}
_OF_A_SIGNAL = "avg|rms|min_at|max_at|min|max|pp|integral|integ|derivative|deriv|find|when|trig|targ"
_OF_A_NUMBER = "from|to|at|td|val|rise|fall|cross"
_KEYWORD = re.compile(rf"(?:^| )(?:({_OF_A_SIGNAL})(?= )|({_OF_A_NUMBER})(?: ?=|(?= )))")
_VECTOR = re.compile(r"v\([^(), ]+\)|i\(v[^(), ]*\)|@[\w.]+\[\w+\]")
_NUMBER = re.compile(r"[+-]?[\d.]+(e[+-]?\d+)?[a-z]*|last")
_PROBE = re.compile(r"\b[vi]\([^()]+\)")
_NAME = re.compile(r"(?<![\w.])([a-z_]\w*)( ?\()?")
_FUNCTIONS = {"abs", "sqrt", "exp", "ln", "log", "log10", "min", "max", "pow", "pwr", "sgn", "u", "uramp"}
_FUNCTIONS |= {"sin", "cos", "tan", "atan", "tanh", "floor", "ceil", "nint", "if", "limit", "ternary_fcn"}
_OURS = {"duration", "has_finished"}
_UNITS = {"v": "V", "i": "A"}


@dataclass(frozen=True)
class Measure:
    """The user's `statement`, and the `statements` that carry it out: B sources, `.save` and `.meas`.

    `times` pairs each `from`, `to` and `at` with its expression. It follows from the measures in `uses`.
    """

    name: str
    unit: str
    statement: Statement
    statements: tuple[Statement, ...]
    times: tuple[tuple[str, str], ...] = ()
    uses: tuple[str, ...] = ()


def read_measures(lines: Lines, scope: Scope) -> tuple[Measure, ...]:
    """Those of `.meas` lines and of control blocks. One that would spoil the run gives only a warning."""
    measures: dict[str, Measure] = {}
    lets: dict[str, str] = {}
    commands = [line for line in lines.commands if line.keyword in {"let", "meas"}]
    for statement in [*(line for line in lines.statements if line.keyword == ".meas"), *commands]:
        if statement.keyword == "let":
            lets |= {} if "`" in statement.text else assignments(statement.rest.lower())
            continue
        refuse_shell_text(statement)
        try:
            measure = _read(statement, lets, scope, measures)
        except InputError as error:
            lines.warnings.append(f"{statement.where}: this measure is left out: {error}")
        else:
            measures[measure.name] = measure
    return tuple(measures.values())


def _read(statement: Statement, lets: Mapping[str, str], scope: Scope, earlier: Collection[str]) -> Measure:
    words = statement.rest.lower().split(" ")
    if words[0] in _OTHER_ANALYSES:
        raise InputError("only a transient is run.")
    name, *rest = words[words[0] == "tran" :] or [""]
    text = " ".join(rest).replace("$&", "").replace("$", "")
    if not re.fullmatch(r"[a-z_]\w*", name, re.ASCII) or not text:
        raise InputError("write it as `.meas tran NAME avg v(out) from=1m to=2m`.")
    if name in _OURS:
        raise InputError(f"every run has a {name} of its own. Rename it.")
    if computed := re.fullmatch(r"param\b ?=?(.+)", text):
        _refuse_unknown(_bare(computed[1]), scope, earlier)
        line = statement.rewritten(f".meas tran {name} param='{_bare(computed[1])}'")
        uses = tuple(word for word, _ in _NAME.findall(computed[1]) if word in earlier)
        return Measure(name, "", statement, (line,), uses=uses)
    return _Rewriter(statement, name, lets, scope).measure(text)


def _refuse_unknown(expression: str, scope: Scope, known: Collection[str]) -> None:
    """One name that ngspice does not know would end the whole run."""
    for name, call in _NAME.findall(_PROBE.sub("1", expression)):
        if not (scope.defines(name) or name in (_FUNCTIONS if call else known)):
            raise InputError(f"{name} is not a parameter, a function or a result that it can use.")
    if re.search(r"[][@]", expression):
        raise InputError("it can use @device[name] only on its own, and no index.")


class _Rewriter:
    def __init__(self, statement: Statement, name: str, lets: Mapping[str, str], scope: Scope) -> None:
        self._statement, self._name, self._lets, self._scope = statement, name, lets, scope
        self._probes: list[Statement] = []
        self._vectors: list[str] = []

    def measure(self, text: str) -> Measure:
        first, *parts = _KEYWORD.split(text)
        if first or not parts:
            raise InputError(f"it must be one of {_OF_A_SIGNAL.replace('|', ', ')} or param.")
        clauses = [
            self._signal_clause(signal, operand.strip()) if signal else f"{number}={self._number(operand)}"
            for signal, number, operand in zip(parts[::3], parts[1::3], parts[2::3], strict=True)
        ]
        line = " ".join([".meas tran", self._name, *clauses])
        unit = _unit(parts[0], parts[2].strip())
        saves = [f".save {vector}" for vector in self._vectors if vector != "time"]
        lines = (*self._probes, *map(self._statement.rewritten, [*saves, line]))
        pairs = (clause.partition("=")[::2] for clause in clauses)
        times = tuple((word, time) for word, time in pairs if word in {"from", "to", "at"})
        return Measure(self._name, unit, self._statement, lines, times)

    def _signal_clause(self, keyword: str, operand: str) -> str:
        if not operand:
            return keyword
        signal, *level = re.split(r"(?<![<>=!])=(?!=)", operand, maxsplit=1)
        clause = f"{keyword} {self._vector(signal)}"
        if not level:
            return clause
        if keyword != "when":
            return f"{clause} val={self._number(level[0])}"
        is_signal = re.search(r"\b[vi]\(", level[0])
        return f"{clause}={self._vector(level[0]) if is_signal else self._number(level[0])}"

    def _number(self, expression: str) -> str:
        text = expression.strip()
        if _NUMBER.fullmatch(text):
            return text
        text = self._without_lets(_bare(text))
        _refuse_unknown(text, self._scope, ())
        if not text or _PROBE.search(text):
            raise InputError("its times and levels must be numbers or parameters.")
        return f"{{{text}}}"

    def _without_lets(self, text: str) -> str:
        for name, meaning in reversed(list(self._lets.items())):
            text = re.sub(rf"(?<![\w@])(?<!\b[vi]\(){name}\b(?!\()", f"({meaning})".replace("\\", ""), text)
        return text

    def _vector(self, expression: str) -> str:
        text = self._without_lets(_bare(re.sub(r"^par ?\((.*)\)$", r"\1", expression.strip())))
        # LTspice's names for the current at a transistor's first pin.
        text = re.sub(r"\bi[dc]\(", "i(", text)
        text = re.sub(r"(\w+)#branch", r"i(\1)", text)
        if text != "time" and re.fullmatch(r"[\w.]+", text):
            text = f"v({text})"
        if not _VECTOR.fullmatch(text):
            _refuse_unknown(text, self._scope, ("time", "pi", "temper"))
            # Unlike par(), a B source of our own can read the current of any element.
            node = f"measure_{self._name}_{len(self._probes)}"
            self._probes.append(self._statement.rewritten(f"B{node} {node} 0 V={text}"))
            text = f"v({node})"
        self._vectors.append(text)
        return text


def _bare(expression: str) -> str:
    return expression.strip().translate(str.maketrans({"'": "", '"': "", "{": "(", "}": ")"}))


def _unit(kind: str, operand: str) -> str:
    if kind in {"when", "trig", "min_at", "max_at"}:
        return "s"
    plain = re.fullmatch(r"-?([vi])\([^()]+\)", operand)
    return _UNITS[plain[1]] if plain and kind in {"avg", "rms", "min", "max", "pp", "find"} else ""
