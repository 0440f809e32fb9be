"""SPICE text as logical lines: comments gone, continuations joined, control blocks set apart."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Self

from chargebench_core.errors import InputError

# PSpice and LTspice begin the names of some nodes with $N_, $G_ or $D_. Any other $ begins a comment.
_COMMENT = re.compile(r";|(?:^|(?<=[\s,]))(?://|\$(?![NGD]_\w))", re.IGNORECASE)
_PLAIN = str.maketrans(
    {"µ": "u", "μ": "u", "Ω": "Ohm", "\u2126": "Ohm", "−": "-", "§": "_", "\ufeff": ""}
    | {chr(code): " " for code in (*range(10), *range(11, 32), *range(127, 161), 0x2028, 0x2029)}
)
_FIELD = re.compile(r"(?:\{[^{}]*(?:\{[^{}]*\}[^{}]*)*\}|'[^']*'|[^\s,(){}'])+")
_ASSIGNED = re.compile(r"(?<![\w.])([a-z_]\w*) ?=(?!=)", re.IGNORECASE)
_SPELLINGS = {
    **dict.fromkeys((".option", ".opt", ".opts"), ".options"),
    **dict.fromkeys((".params", ".parameter", ".parameters"), ".param"),
    **{".measure": ".meas", ".macro": ".subckt", ".eom": ".ends", ".function": ".func"},
}


@dataclass(frozen=True)
class Statement:
    """One logical line, and where it began."""

    text: str
    path: Path
    line: int

    @property
    def where(self) -> str:
        """The place, as messages give it."""
        return f"{self.path}, line {self.line}"

    @property
    def name(self) -> str:
        """The first word as it is written: an element's name, or a keyword with its dot."""
        return self.text.partition(" ")[0]

    @cached_property
    def keyword(self) -> str:
        """The first word in lower case."""
        return self.name.lower()

    @property
    def rest(self) -> str:
        """All but the first word."""
        return self.text.partition(" ")[2]

    @property
    def fields(self) -> list[str]:
        """The words. Brackets and commas divide them too, and `a = {b + c}` is one."""
        return _FIELD.findall(re.sub(r" ?= ?", "=", self.text))

    def rewritten(self, text: str) -> Self:
        """Other text from the same place."""
        return replace(self, text=text)

    def error(self, message: str) -> InputError:
        """An error that names this place."""
        return InputError(f"{self.where}: {message}")


@dataclass
class Lines:
    """A file's statements, and the commands of its control blocks, which are never executed."""

    statements: list[Statement] = field(default_factory=list)
    commands: list[Statement] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def split_lines(text: str, path: Path) -> Lines:
    """Sort a file's logical lines. A control block that is not closed ends with its file."""
    lines = Lines()
    in_control = False
    for statement in _logical_lines(text, path):
        if not statement.text:
            continue
        if statement.keyword.startswith(".control"):
            in_control = True
            lines.warnings.append(f"{statement.where}: the .control block is not executed.")
        elif statement.keyword.startswith(".endc"):
            in_control = False
        else:
            (lines.commands if in_control else lines.statements).append(statement)
    return lines


def assignments(text: str) -> dict[str, str]:
    """The expressions of `a=1 b = {a * 2}, c=a + b`, by name as it is written."""
    parts = _ASSIGNED.split(text)
    return {name: value.strip(" ,") for name, value in zip(parts[1::2], parts[2::2], strict=True)}


def _usual(pieces: list[str]) -> str:
    """One line with single spaces, and with the usual spelling of its keyword."""
    text = re.sub(r"(?i)^(\.(?:else)?if)\(", r"\1 (", " ".join(" ".join(pieces).split()))
    keyword, _, rest = text.partition(" ")
    keyword = _SPELLINGS.get(keyword.lower(), keyword)
    if keyword.lower() == ".param" and "=" not in rest and re.match(r"\w+ ", rest):
        rest = rest.replace(" ", "=", 1)
    return f"{keyword} {rest}".strip()


def _logical_lines(text: str, path: Path) -> Iterator[Statement]:
    pieces: list[str] = []
    first = 0
    continued = False
    for number, raw in enumerate(text.translate(_PLAIN).split("\n"), start=1):
        line = _COMMENT.split(raw, maxsplit=1)[0].strip()
        if not line or line.startswith(("*", "#")):
            continue
        if pieces and not continued and not line.startswith("+"):
            yield Statement(_usual(pieces), path, first)
            pieces = []
        if not pieces:
            first = number
        continued = line.endswith("\\\\")
        pieces.append(line.removeprefix("+").rstrip("\\ "))
    if pieces:
        yield Statement(_usual(pieces), path, first)
