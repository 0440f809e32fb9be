"""Splitting lines into fields: separators, quotes, a terminal's time stamps and labelled values."""

import re
from dataclasses import dataclass

import numpy as np
import polars as pl

# Every dialect is rewritten with this character between its fields.
FIELD = "\x1f"
SEPARATORS = ("\t", ";", "|", ",", " ", "  ")

_UNIT = r"(?:[munμ]?(?:Ah|Wh|[VAWs])|min|sec|h|°?C|%|[Vv]olts?|[Aa]mps?)"
# In "V=3.7 A=0.5" the A is the next label.
_OWN_UNIT = rf"(?: ?{_UNIT}(?!\w| *[:=]))?"
_CLOCK = r"(?:\d[\d/.-]{5,9}[ T])?\d+:\d\d(?::\d\d)?(?:\.\d+)?"
# The Arduino IDE writes "12:00:00.123 -> ", PlatformIO "12:00:00.123 > ", and terminals "[12:00:00.123] ".
STAMP = rf"^(?:\[({_CLOCK})\]|({_CLOCK}) -?>) ?"
_PAIR = re.compile(
    r"""([^\W\d][\w ()\[\]/°]{0,40}?)["']? *[:=]\s*["']?"""
    rf"({_CLOCK}|[+-]?\d+(?:\.\d+|,\d+(?![\d.:]))?(?:[eE][+-]?\d+)?{_OWN_UNIT}"
    r"|[A-Za-z_-]+\b(?! *[:=]))"
)
_LEADING = re.compile(rf"\s*\[? *({_CLOCK}|\d+(?:\.\d+)?{_OWN_UNIT})")
LEADING_VALUE = "first value"


@dataclass(frozen=True)
class Dialect:
    """How a file divides its lines. With `labels`, values are written as `V=3.71` and found by name."""

    separator: str = ","
    stamped: bool = False
    labels: tuple[str, ...] = ()

    def rewritten(self, text: str) -> bytes:
        """The lines of `text`, each ended, with FIELD between their fields. A time stamp is the first."""
        text = text if text.endswith("\n") else text + "\n"
        by_mark = not self.labels and self.separator[0] != " "
        data = _with_fields(text, self.separator) if by_mark else text.encode()
        if by_mark and not self.stamped:
            return data
        lines, stamps = split_lines(data), None
        if self.stamped:
            stamps = lines.str.extract(STAMP, 1).fill_null(lines.str.extract(STAMP, 2)).fill_null("")
            lines = lines.str.replace(STAMP, "")
        if self.labels:
            lines = self._records(lines)
        elif not by_mark:
            lines = _split_at_spaces(lines, len(self.separator) > 1)
        if stamps is not None:
            lines = (stamps + FIELD + lines).set(lines == "", "")
        return str(lines.str.join("\n")[0]).encode() + b"\n"

    def _records(self, lines: pl.Series) -> pl.Series:
        """A record may take several lines. It ends at a blank line, or where a label comes again."""
        records = [""] * len(lines)
        record: dict[str, str] = {}
        start = 0
        for number, line in enumerate([*lines, ""]):
            found = {label: value for label, value in labelled_values(line).items() if label in self.labels}
            if record and (not line.strip() or not record.keys().isdisjoint(found)):
                records[start] = FIELD.join(record.get(label, "") for label in self.labels)
                record = {}
            if not record:
                start = number
            record |= found
        return pl.Series(records)


def split_lines(data: bytes) -> pl.Series:
    return pl.Series([data[:-1].decode()]).str.split("\n").explode().fill_null("")


def labelled_values(line: str) -> dict[str, str]:
    """`V: 3.71 V, I=500mA` as names and values."""
    leading = _LEADING.match(line)
    pairs = {label.strip(): value for label, value in _PAIR.findall(line, leading.end() if leading else 0)}
    return {LEADING_VALUE: leading[1], **pairs} if leading and pairs else pairs


def _split_at_spaces(lines: pl.Series, aligned: bool) -> pl.Series:
    """A unit stays with its name or number, and a clock with its date. An `aligned` name may have spaces."""
    lines = lines.str.replace_all(r'"|^[#%] ', "").str.replace_all("[,;] ", " ")
    if aligned:
        lines = lines.str.replace_all(r"([^\W\d]) (\w)", "${1}_${2}")
    return (
        lines.str.strip_chars()
        .str.replace_all(r"(\d[-/.]\d+[-/.]\d+) (\d+:\d)", "${1}T${2}")
        .str.replace_all(rf"(\d) ({_UNIT}|[AP]M)\b", "${1}${2}")
        .str.replace_all(r" ([(\[])", "${1}")
        .str.replace_all(r"\s+", FIELD)
    )


def _with_fields(text: str, separator: str) -> bytes:
    """Without quotes, and with FIELD for each separator outside them."""
    if '"' not in text:
        return text.encode().translate(bytes.maketrans(separator.encode(), FIELD.encode()))
    data = np.frombuffer(text.encode(), np.uint8).copy()
    quotes, ends = data == ord('"'), np.flatnonzero(data == ord("\n"))
    inside = np.cumsum(quotes, dtype=np.uint8) % 2 == 1
    if inside[ends].any():
        # A quoted text may hold a line break. Any other lone quote is an inch mark or noise.
        mark = re.escape(separator)
        broken = rf'(?m)(?:^|(?<={mark}))"[^"\n{mark}]*(?:\n[^"\n{mark}]*){{1,9}}"(?={mark}|$)'
        lines = re.sub(broken, lambda found: found[0].replace("\n", " "), text).split("\n")
        whole = (line.replace('"', "") if line.count('"') % 2 else line for line in lines)
        return _with_fields("\n".join(whole), separator)
    data[(data == ord(separator)) & ~inside] = ord(FIELD)
    return data.tobytes().translate(None, b'"')
