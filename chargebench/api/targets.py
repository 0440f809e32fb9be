"""From what a user names to a target."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TypedDict, Unpack

from chargebench_core.errors import InputError, match_name
from chargebench_core.files import PathLike
from circuits.common.circuit import Circuit
from circuits.common.condition import Condition
from circuits.common.design import Design
from circuits.common.design_file import read_design
from circuits.common.target import Level, Target
from circuits.registry import find_cell, find_circuit
from circuits.user_netlist.target import UserNetlist
from spice_models.cells.cell import Cell
from spice_models.reader.netlist_file import is_netlist, read_netlist

TargetLike = PathLike | Circuit | type[Circuit] | Target


class Options(TypedDict, total=False):
    """What every function that takes a target also takes, under the names of the command line."""

    set: Mapping[str, object] | None
    cell: PathLike | Cell | None
    level: str | None
    until: str | None
    battery: str | Sequence[str] | None
    period: str | float | None


def load(target: TargetLike, **options: Unpack[Options]) -> Target:
    """A circuit's name, a design file, a netlist or a circuit of your own, with the options applied."""
    for name in options.keys() - Options.__annotations__:
        match_name(name, Options.__annotations__, "this function", "option")
    cell, level, until = options.get("cell"), options.get("level"), options.get("until")
    found, battery, period = _found(target), options.get("battery"), options.get("period")
    if isinstance(found, UserNetlist):
        found = found.wired(battery, period)
    elif battery or period is not None:
        raise InputError(
            f"--battery and --period are for netlists. {found.name} has its own: leave them out."
        )
    return found.changed(
        options.get("set"),
        cell=None if cell is None else load_cell(cell),
        level=None if level is None else Level(match_name(level, Level, "chargebench", "level")),
        until=None if until is None else Condition.parse(until),
    )


def load_cell(cell: PathLike | Cell) -> Cell:
    """A built-in cell by its name, or the cell of a cell file."""
    return cell if isinstance(cell, Cell) else find_cell(os.fspath(cell))


def _found(target: TargetLike) -> Target:
    if isinstance(target, type):
        return Design(target())
    if isinstance(target, Circuit):
        return Design(target)
    if not isinstance(target, str | os.PathLike):
        return target
    path = Path(target)
    if path.suffix.lower() == ".toml":
        return read_design(path)
    if is_netlist(path):
        return UserNetlist(read_netlist(path))
    return Design(find_circuit(os.fspath(target))())
