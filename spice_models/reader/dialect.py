"""Telling PSpice and LTspice text from ngspice's own, and rewriting what ngspice cannot translate."""

import re
from collections.abc import Iterable

from spice_models.reader.blocks import positional
from spice_models.reader.statements import Statement, assignments

_EXPORTED = re.compile(r"\A\*.*\.asc\b|^\s*\.backanno\b|^\s*set\s+ngbehavior\s*=\s*\w*(lt|ps)", re.I | re.M)
_FOREIGN = re.compile(
    r"(?<![\w.])(if|uplim|dnlim|pwrs|stp)\s?\("
    r"|\b[vi]switch\b|\bako:|\$[ngd]_\w"
    r"|^\.model .*\b(mfg|type|vfwd|t_abs|t_measured|t_rel_global) ?="
    r"|^\.model \S+ (res|cap|ind|lpnp)\b|^\.model \S+ d\b.*\bron ?="
    r"|^[rcl]\S* \S+ \S+ \d+[rkmunp]\d+\b",
    re.IGNORECASE,
)
_LIMIT = re.compile(r"(?<![\w.])limit\s?\(", re.IGNORECASE)
_PARASITIC = re.compile(r" (rser|lser|rpar|cpar) ?= ?(\{[^}]*\}|\S+)", re.IGNORECASE)
# A part's maker, ratings and order number, which LTspice keeps on the element's line.
_CATALOGUE = re.compile(r' (?:mfg|pn|type|v|irms|ipk|tol|pwr) ?= ?(?:"[^"]*"|\S+)', re.IGNORECASE)


def needs_compatibility(text: str, statements: Iterable[Statement]) -> bool:
    """Whether ngspice must run in its PSpice and LTspice mode. `text` is the first file, with comments."""
    return bool(_EXPORTED.search(text)) or any(
        _FOREIGN.search(statement.text) or _clamps(statement.text) for statement in statements
    )


def _clamps(text: str) -> bool:
    """LIMIT with three arguments clamps. ngspice's own has two, and takes a third without a word."""
    for call in _LIMIT.finditer(text):
        depth, commas = 1, 0
        for character in text[call.end() :]:
            depth += (character == "(") - (character == ")")
            commas += character == "," and depth == 1
            if not depth:
                break
        if commas == 2:
            return True
    return False


def for_ngspice(statements: Iterable[Statement]) -> list[str]:
    """The lines to simulate. LTspice's Rser, Lser, Rpar and Cpar become elements of their own."""
    return [line for statement in statements for line in _translated(statement)]


def _translated(statement: Statement) -> list[str]:
    kind, text = statement.keyword[0], statement.text
    if kind in "rcl":
        text = _CATALOGUE.sub("", text)
    if kind not in "clv" or not _PARASITIC.search(text) or len(positional(statement)) < 2:
        return [text]
    parasitics = {
        name.lower(): value
        for match in _PARASITIC.finditer(text)
        for name, value in assignments(match[0]).items()
        if not re.fullmatch(r"[0.]+", value)
    }
    name, plus, minus, *value = _PARASITIC.sub("", text).split(" ")
    lines, inner = [], minus
    for key, size in parasitics.items():
        if key.endswith("ser"):
            lines.append(f"{key}_{name} {name}_{key} {inner} {size}")
            inner = f"{name}_{key}"
        else:
            lines.append(f"{key}_{name} {plus} {minus} {size}")
    return [" ".join([name, plus, inner, *value]), *lines]
