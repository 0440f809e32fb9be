"""Choosing the time, voltage, current and other columns of a table, and their units."""

import re
from collections import Counter
from dataclasses import dataclass, replace

from analysis.logs.layout import Layout, is_value
from analysis.logs.modes import direction_of
from analysis.logs.names import Meaning, Unit, meaning, read_unit
from analysis.logs.options import LogOptions
from chargebench_core.errors import InputError, suggestion

_DATE_ONLY = re.compile(r"\d+[/.-]\w+[/.-]\d+|\d+ [A-Za-z]+ \d+")
_CLOCK_ONLY = re.compile(r"\d+:\d\d.*")
_SUFFIX = re.compile(r"[\d.] ?([^\d\s.,)-]+)$")
# With one of these in its header a file is a cycler's, and cyclers' bare names mean V and A.
_OF_A_CYCLER = re.compile(r"test.?time.*|data.?point|rec#?|dpt.?time", re.IGNORECASE)


@dataclass(frozen=True)
class Column:
    """One column of the table. `form` is "number", "clock" (with or without a date), "date" or "text"."""

    index: int
    name: str
    form: str
    meaning: Meaning

    @property
    def unit(self) -> Unit | None:
        return self.meaning.unit

    @property
    def label(self) -> str:
        return f"'{self.name}'" if self.name else f"column {self.index + 1}"


def describe(layout: Layout) -> list[Column]:
    """Every column that has values, with what its name and its first cells say."""
    cycler = any(_OF_A_CYCLER.fullmatch(name) for name in layout.names)
    columns = []
    for index, name in enumerate(layout.names):
        cells = layout.cells(index)
        form = _form(cells)
        suffixes = Counter(found[1] for cell in cells if form == "number" and (found := _SUFFIX.search(cell)))
        under = layout.units[index] if index < len(layout.units) else ""
        said = meaning(name, under)
        if said.unit is None and suffixes.total() > len(cells) / 2:
            said = meaning(name, suffixes.most_common(1)[0][0])
        if form in ("clock", "date") and not said.role:
            said = Meaning("time", 0)
        elif (
            form == "text"
            and cells
            and not (said.role in ("voltage", "current") and any(map(is_value, cells)))
        ):
            known = sum(direction_of(cell) is not None for cell in cells) / len(cells)
            # A lone letter is a mode only under a fitting name.
            is_mode = said.role == "mode" or (known > 0.9 and max(map(len, cells)) > 1)
            said = Meaning("mode", round(10 * known) + (said.role == "mode")) if is_mode else Meaning()
        elif said.role == "mode":
            said = Meaning()
        elif said.unit is None and (cycler or said.channel) and said.role in ("voltage", "current"):
            said = replace(said, unit=read_unit("V" if said.role == "voltage" else "A"))
        columns.append(Column(index, name, form, said))
    return columns


def _form(cells: list[str]) -> str:
    values = [cell for cell in cells if is_value(cell) or _DATE_ONLY.fullmatch(cell)]
    if len(values) <= len(cells) / 2:
        return "text"
    if sum(":" in cell for cell in values) > len(values) / 2:
        return "clock"
    dates = (_DATE_ONLY.fullmatch(cell) and not re.search(r"\d[eE]-|\.\d{3}\.", cell) for cell in values)
    return "date" if all(dates) else "number"


def choose_columns(layout: Layout, options: LogOptions) -> dict[str, Column]:
    """The column of each role. A time and a voltage are needed; the rest are taken where they exist."""
    columns = describe(layout)
    chosen: dict[str, Column] = {}
    for role in ("voltage", "current", "time", "temperature", "mode", "step", "step_time", "counter"):
        given = getattr(options, role, None)
        if role == "current" and steady_current(given) is not None:
            continue
        free = [column for column in columns if column.index not in {c.index for c in chosen.values()}]
        found = _best(role, free) if given is None else _given(role, given, columns)
        if found is not None:
            chosen[role] = found
    if options.interval is not None or (layout.clock and options.time is None):
        chosen.pop("time", None)
        chosen.pop("step_time", None)
    elif "time" not in chosen and "step_time" in chosen:
        chosen["time"] = chosen.pop("step_time")
    missing = [role for role in ("time", "voltage") if role not in chosen]
    if options.interval is not None or layout.clock:
        missing = [role for role in missing if role != "time"]
    if missing:
        raise InputError(_not_found(missing, layout, columns))
    if "time" in chosen and all(map(_CLOCK_ONLY.fullmatch, layout.cells(chosen["time"].index))):
        elapsed = chosen["time"].meaning.rank == 5 or chosen["time"].meaning.role == "step_time"
        if not elapsed and (day := next((c for c in columns if c.form == "date"), None)):
            chosen["day"] = day
    return chosen


def calendar_column(layout: Layout) -> Column | None:
    """A column that has the date and the time of day."""
    clocks = (column for column in describe(layout) if column.form == "clock")
    return next((c for c in clocks if _DATE_ONLY.match(layout.cells(c.index)[0])), None)


def steady_current(given: str | None) -> float | None:
    """The current in A, where the option is a value such as -500mA and not a column."""
    found = re.fullmatch(r"([+-]?)(\d[^:]*)", (given or "").strip())
    unit = read_unit(found[2]) if found else None
    if found is None or unit is None or unit.quantity != "current":
        return None
    return -unit.scale if found[1] == "-" else unit.scale


def _best(role: str, columns: list[Column]) -> Column | None:
    fitting = [column for column in columns if column.meaning.role == role and column.form != "date"]
    if role in ("time", "step_time", "step", "counter"):
        fitting = [column for column in fitting if column.form != "text"]
    if role == "temperature" and not fitting:
        # Beside another time column, a bare T is a temperature.
        fitting = [replace(c, meaning=Meaning(role)) for c in columns if c.name == "T" and c.unit is None]
    if not fitting:
        return None

    def merit(column: Column) -> tuple[bool, int, bool]:
        certain = column.form == "clock" or column.unit is not None
        return certain if role == "time" else column.form != "text", column.meaning.rank, column.name != "T"

    best = max(sorted(fitting, key=lambda column: column.name * column.meaning.channel), key=merit)
    rivals = [column for column in fitting if merit(column) == merit(best)]
    if role in ("voltage", "current") and len(rivals) > 1 and not best.meaning.channel:
        # One quantity in two units, as Neware can export it, is no rival.
        stems = {re.sub(r"[(\[/].*", "", column.name).strip().lower() for column in rivals}
        if len(stems) > 1 or len({column.unit for column in rivals}) < len(rivals):
            listed = " or ".join(f"{c.name or 'no name'} (column {c.index + 1})" for c in rivals[:6])
            raise InputError(
                f"the battery's {role} could be {listed}. Choose one, as in --{role} {best.index + 1}."
            )
    return best


def _given(role: str, given: str, columns: list[Column]) -> Column | None:
    """The column of `NAME`, `NUMBER`, either with `:UNIT`, or of a unit alone."""
    column, unit_text = _find(given, columns), ""
    if column is None:
        where, _, unit_text = given.rpartition(":")
        if not where and read_unit(unit_text) is None:
            where, unit_text = unit_text, ""
        column = _find(where, columns) if where else _best(role, columns)
        if column is None:
            names = [c.name for c in columns if c.name]
            hint = suggestion(where, names) if names else f"Give a number from 1 to {len(columns)}."
            raise InputError(f"--{role} {given}: there is no such column. {hint}")
    unit = read_unit(unit_text) if unit_text else column.unit
    if unit_text and (unit is None or unit.quantity != role):
        raise InputError(
            f"--{role} {given}: '{unit_text}' is not a unit of {role}. Write it as 3:ms or 6:10mA."
        )
    if unit is not None and unit.quantity != role and not column.meaning.channel:
        raise InputError(
            f"--{role} {given}: {column.label} is not in a unit of {role}. If it is the right column, add "
            f"what one of its units stands for, as in 6:10mA."
        )
    if unit is not None and unit.quantity != role:
        raise InputError(f"--{role} {given}: add what one {unit.symbol} stands for, as in {given}:10A.")
    return replace(column, meaning=replace(column.meaning, unit=unit))


def _find(text: str, columns: list[Column]) -> Column | None:
    wanted = text.strip().lower()
    if wanted.isdecimal():
        return columns[int(wanted) - 1] if len(wanted) < 9 and 0 < int(wanted) <= len(columns) else None
    # Letter case counts first, for t beside T. The unit may be left off the name.
    for matches in (
        lambda name: name == text.strip(),
        lambda name: name.lower() == wanted,
        lambda name: re.sub(r"\s*[(\[/].*", "", name).lower() == wanted,
    ):
        if found := [column for column in columns if column.name and matches(column.name)]:
            return found[0]
    return None


def _not_found(missing: list[str], layout: Layout, columns: list[Column]) -> str:
    shown = [
        f"{column.index + 1}: {column.name or (layout.cells(column.index) or [''])[0][:20]}"
        for column in columns[:24]
    ]
    cause = "no column's name says" if any(layout.names) else f"it has {layout.fault}, so nothing says"
    remedy = "--time 1:s --voltage 2:V --current 3:mA"
    if missing == ["time"]:
        remedy = "--time 1:ms, or give the time between rows with --interval 1s"
    return (
        f"{cause} where the {' and the '.join(missing)} {'are' if missing[1:] else 'is'}. "
        f"Its columns are {', '.join(shown)}. Name them, as in {remedy}."
    )
