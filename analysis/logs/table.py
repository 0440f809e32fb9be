"""Reading the chosen columns of a whole file, block by block, and accounting for every line left out."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from analysis.logs.columns import Column
from analysis.logs.dates import read_clock
from analysis.logs.dialect import FIELD
from analysis.logs.layout import Layout
from analysis.logs.modes import direction_of
from analysis.logs.numbers import decimal_mark, read_numbers
from analysis.logs.source import Source
from chargebench_core.errors import InputError

_NEEDED = ("time", "voltage", "current")
_MOST_DAMAGE = 0.25
_NO_MARKS = bytes(byte for byte in range(256) if chr(byte) not in (FIELD, "\n"))


@dataclass
class Table:
    """A frame with `line` and a column for each role, in the file's units. `day` is an index into `days`."""

    layout: Layout
    columns: Mapping[str, Column]
    decimal: str | None
    days: dict[str, int] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    _left_out: int = 0
    _damaged: int = 0
    _example: str = ""
    _mode: float | None = None

    def read(self, source: Source) -> pl.DataFrame:
        """The rows of one file or sheet."""
        marks = {
            role: decimal_mark(self.layout, column, self.columns["voltage"], self.decimal)
            for role, column in self.columns.items()
        }
        parts, count = [], 0
        for block in source.blocks():
            lines = pl.DataFrame({"text": self.layout.dialect.lines(block)}).with_row_index("line", count + 1)
            count += lines.height
            lines = lines.filter(pl.col("line") > self.layout.skip)
            if not block.endswith("\n") and self._is_cut_off(lines["text"].tail(8).to_list()):
                self.warnings.append(f"line {count}, the last, is cut off and was left out.")
                lines = lines.head(-1)
            parts.append(self._rows(lines, marks))
        rows = pl.concat(parts)
        if rows.height > 3 and _ends_in_sums(rows["voltage"]):
            self.warnings.append(f"left out line {rows['line'][-1]}, which holds the columns' totals.")
            rows = rows.head(-1)
        if self._damaged > max(2, _MOST_DAMAGE * (rows.height + self._damaged)) or rows.height < 2:
            cause = (
                f"{self._left_out} lines cannot be read, such as {self._example}" if self._left_out else ""
            )
            needed = ", ".join(
                f"{role} in {self.columns[role].label}" for role in _NEEDED if role in self.columns
            )
            found = f"it has {rows.height} whole row{'s' * (rows.height != 1)} with {needed}"
            raise InputError(
                f"{found}{'; ' * bool(cause)}{cause}. "
                "Check the export, or choose other columns with --time, --voltage and --current."
            )
        if self._left_out:
            several = f"{self._left_out} lines are not whole rows and were left out, such as"
            self.warnings.append(f"{several if self._left_out > 1 else 'left out'} {self._example}.")
        self._left_out = self._damaged = 0
        return rows

    def _rows(self, lines: pl.DataFrame, marks: Mapping[str, str]) -> pl.DataFrame:
        values: dict[str, pl.Series] = {}
        if self.layout.indent:
            lines, values["mode"] = self._records(lines)
        text = lines["text"]
        wanted = {column.index for column in self.columns.values()}
        fields, widths = _fields(text, wanted, len(self.layout.names))
        cells = {role: fields[str(column.index)].str.strip_chars() for role, column in self.columns.items()}
        for role, column in self.columns.items():
            if role == "mode":
                values[role] = _directions(cells[role])
            elif role == "day":
                continue
            elif column.form == "clock" and role in ("time", "step_time"):
                values[role], day = read_clock(cells[role], column)
                if role == "time":
                    values["day"] = self._day_codes(cells.get("day", day))
            else:
                values[role] = read_numbers(cells[role], column, marks[role])
        rows = pl.DataFrame({"line": lines["line"], **values})
        present = [pl.col(role).is_not_null() for role in _NEEDED if role in values]
        whole = rows.select(pl.all_horizontal(present)).to_series() & self._has_its_fields(text, widths)
        if whole.all():
            return rows
        # Blank lines and rules are layout. Other lines may be lost measurements, so they are reported.
        lost = ~whole & text.str.contains(r"[^\s\x1f=`*_-]") & ~text.str.starts_with("```")
        self._damaged += int((lost & rows.select(pl.any_horizontal(present)).to_series()).sum())
        if lost.any() and not self._left_out:
            number, line = lines.filter(lost).row(0)
            self._example = f"line {number}: {line.replace(FIELD, self.layout.dialect.separator)[:80]!r}"
        self._left_out += int(lost.sum())
        return rows.filter(whole)

    def _has_its_fields(self, text: pl.Series, widths: pl.Series) -> pl.Series:
        """A serial line that lost or gained a piece has numbers in wrong columns. A remark does no harm."""
        fits = widths.is_in(list(self.layout.widths))
        if fits.all():
            return fits
        return fits | text.str.contains(rf"^([^\x1f]*\x1f){{{max(self.layout.widths)}}}\s*([^\d\s.+-]|$)")

    def _records(self, lines: pl.DataFrame) -> tuple[pl.DataFrame, pl.Series]:
        """The innermost rows of a nested table, each with the mode of the step that it stands under."""
        text = lines["text"]
        record = text.str.contains(rf"^(\s*\x1f){{{self.layout.indent}}}")
        step_name = text.str.extract(r"^\s*\x1f[^A-Za-z]*([^\x1f]*)").set(record, None)
        modes = _directions(step_name).fill_null(float("nan")).set(step_name.is_null(), None)
        modes = pl.concat([pl.Series([self._mode], dtype=pl.Float32), modes]).forward_fill()
        self._mode = modes[-1]
        return lines.filter(record), modes[1:].filter(record)

    def _day_codes(self, days: pl.Series) -> pl.Series:
        days = days.fill_null("")
        for day in days.unique(maintain_order=True):
            self.days.setdefault(day, len(self.days))
        return days.replace_strict(self.days, return_dtype=pl.Int32) if len(days) else days.cast(pl.Int32)

    def _is_cut_off(self, last_lines: list[str]) -> bool:
        """Whether a last line with no line end stops early. In its last number, only the length can tell."""
        rows = [line.split(FIELD) for line in last_lines if line]
        if len(rows) < 2 or not any(character.isdigit() for character in "".join(rows[-1])):
            return False
        *earlier, last = rows
        if len(last) < min(self.layout.widths):
            return True
        index = len(last) - 1
        if all(column.index != index for role, column in self.columns.items() if role in _NEEDED):
            return False
        above = [row[index] for row in earlier if len(row) == len(last) and any(map(str.isdigit, row[index]))]
        shorter = all(len(last[index]) < len(cell) for cell in above)
        return bool(above) and shorter and above[-1].startswith(last[index][: max(1, len(last[index]) - 1)])


def _fields(lines: pl.Series, wanted: set[int], width: int) -> tuple[pl.DataFrame, pl.Series]:
    """Some fields of each line, named by their index, and how many each line has."""
    head = pl.Series([FIELD.join(map(str, range(width + 1)))])
    data = pl.concat([head, lines.set(lines == "", FIELD), pl.Series([""])]).str.join("\n").cast(pl.Binary)[0]
    line_ends = np.flatnonzero(np.frombuffer(data.translate(None, _NO_MARKS), np.uint8) == ord("\n"))
    fields = pl.read_csv(
        data,
        separator=FIELD,
        quote_char=None,
        columns=[str(index) for index in wanted],
        infer_schema=False,
        truncate_ragged_lines=True,
    )
    return fields, pl.Series(np.diff(line_ends))


def _ends_in_sums(voltage: pl.Series) -> bool:
    last, others = float(voltage[-1]), voltage.head(-1)
    return last > 2.5 * others.abs().to_numpy().max() and abs(float(others.sum()) - last) < 1e-3 * last


def _directions(words: pl.Series) -> pl.Series:
    known = {word: direction_of(word) for word in words.drop_nulls().unique()}
    return words.replace_strict(known, default=None, return_dtype=pl.Float32)
