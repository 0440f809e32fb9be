"""Cells in the place of the DC sources that stand for them."""

from collections.abc import Sequence
from pathlib import Path

from chargebench_core.errors import InputError, match_name
from chargebench_core.files import errors_in
from chargebench_core.units import SECONDS_PER_HOUR, format_value
from circuits.common.condition import Condition
from spice_models.cells.battery import Battery, add_battery
from spice_models.cells.cell import Cell
from spice_models.netlist import Netlist
from spice_models.reader.elements import Element
from spice_models.reader.expressions import Scope
from spice_models.syntax import GROUND

_HIGHEST_CURRENT = 100.0


def battery_sources(names: Sequence[str], elements: Sequence[Element], path: Path) -> list[Element]:
    """The voltage sources of these names."""
    sources = {element.name: element for element in elements if element.letter == "v"}
    found = [sources[match_name(name, sources, str(path), "top-level voltage source")] for name in names]
    if len(set(found)) < len(found):
        raise InputError("--battery names one source twice. Give each cell's source once.")
    return found


def rest_soc(source: Element, cell: Cell, scope: Scope) -> float:
    """The state of charge at which the cell rests at the source's voltage."""
    volts = source.steady_value(scope)
    if volts is None:
        raise source.statement.error(
            f"{source.name} is not a DC source with a plain value, so it cannot stand for a cell. "
            f"Write it as `{source.name} {' '.join(source.nodes)} DC 3.7`."
        )
    with errors_in(f"{source.statement.where}: {source.name}"):
        return cell.soc_at(volts)


def add_cell(netlist: Netlist, name: str, source: Element, cell: Cell, soc: float) -> Battery:
    """The source stays as an ammeter, so that whatever reads its current still does."""
    plus, minus = source.nodes
    netlist.comment(f"{source.name} now reads the current of {name}, which takes its place")
    netlist.verbatim(f"{source.name} {plus} {name}_plus 0")
    if minus != GROUND:
        netlist.verbatim(f"V{name}_minus {name}_minus {minus} 0")
    return add_battery(
        netlist, name, f"{name}_plus", GROUND if minus == GROUND else f"{name}_minus", cell, soc=soc
    )


def refuse_endless(until: Condition, batteries: Sequence[Battery], longest: float) -> None:
    """Refuse a switching run that no likely current would end within `longest` seconds."""
    cell, socs = batteries[0].cell, [battery.start_soc for battery in batteries]
    if until.quantity == "soc":
        way = until.threshold - max(socs) if until.above else min(socs) - until.threshold
    elif until.quantity == "spread":
        way = (max(socs) - min(socs)) / 10
    else:
        way = 0.1
    current = min(cell.full_voltage() / batteries[0].r0, _HIGHEST_CURRENT)
    if way * cell.capacity_ah * SECONDS_PER_HOUR / current > longest:
        raise InputError(
            f"a switching run of this netlist can span {format_value(longest, 's', 2)}, in which a cell of "
            f"{format_value(cell.capacity_ah, 'Ah')} hardly changes, so it would not reach {until}. Use "
            "--level envelope, or a cell of far less capacity."
        )
