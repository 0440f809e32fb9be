"""Choosing the time, voltage, current and other columns of a table, and their units."""

import re
from dataclasses import replace
from itertools import pairwise

from analysis.logs.columns import Column, describe
from analysis.logs.layout import Layout
from analysis.logs.modes import direction_of
from analysis.logs.names import Meaning, read_unit
from analysis.logs.options import LogOptions
from chargebench_core.errors import InputError, suggestion

_CLOCK_ONLY = re.compile(r"\d+:\d\d.*")
_OF_A_CHANNEL = re.compile(r"(channel|ch|slot|cell|battery)[ _]?(id|index|no|number|#)?", re.IGNORECASE)


def choose_columns(layout: Layout, options: LogOptions) -> dict[str, Column]:
    """The column of each role. A time and a voltage are needed; the rest are taken where they exist."""
    columns = describe(layout)
    _refuse_channels(layout)
    chosen = _two_currents(columns) if options.current is None else {}
    for role in ("voltage", "current", "time", "temperature", "mode", "step", "step_time", "counter"):
        given = getattr(options, role, None)
        if role in chosen or (role == "current" and steady_current(given) is not None):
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


def _refuse_channels(layout: Layout) -> None:
    for index, name in enumerate(layout.names):
        cells = layout.cells(index) if _OF_A_CHANNEL.fullmatch(name) else []
        if sum(a != b for a, b in pairwise(cells)) > len(cells) / 2 >= len(set(cells)):
            raise InputError(
                f"its rows take turns between the values of '{name}'. Keep the rows of only one."
            )


def _two_currents(columns: list[Column]) -> dict[str, Column]:
    """A charge current and a discharge current, where a logger has a column for each and no other."""
    currents = [column for column in columns if column.meaning.role == "current"]
    by_way = {direction_of(column.name): column for column in currents}
    if len(currents) == 2 and by_way.keys() == {1, -1} and currents[0].unit == currents[1].unit:
        return {"current": by_way[1], "discharge": by_way[-1]}
    return {}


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
        # One quantity in two units, or beside its own mean as BioLogic's <I>, is no rival.
        stems = {re.sub(r"[(\[/].*", "", column.name).strip(" <>").lower() for column in rivals}
        if len(stems) > 1 or len({column.name for column in rivals}) < len(rivals):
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
