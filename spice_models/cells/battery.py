"""A battery in a netlist: one cell, or several equal cells in series."""

from dataclasses import dataclass

from chargebench_core.units import SECONDS_PER_HOUR, format_value
from spice_models.cells.cell import Cell
from spice_models.netlist import Netlist, Subcircuit
from spice_models.syntax import GROUND, Value, across, number, term

# Two ideal sources in a loop have no solution, so no cell has less resistance than this.
_LEAST_RESISTANCE = 1e-6


@dataclass(frozen=True)
class Battery:
    """How to read a battery that is in a netlist. Each expression suits B sources and signals alike."""

    name: str
    cell: Cell
    series: int
    start_soc: float
    plus: str
    minus: str
    rippled: bool = False

    @property
    def r0(self) -> float:
        """The whole battery's ohmic resistance."""
        return max(self.cell.r0 * self.series, _LEAST_RESISTANCE)

    @property
    def voltage(self) -> str:
        return across(self.plus, self.minus)

    @property
    def current(self) -> str:
        """Positive into the battery."""
        return f"i(v.x{self.name}.vsense)"

    @property
    def power(self) -> str:
        """Into its terminals. At the averaged level the ripple's share is part of it."""
        ripple = f" + v({self.name}_ripple) * {number(self.r0)}" if self.rippled else ""
        return f"({self.voltage} * {self.current}{ripple})"

    @property
    def soc(self) -> str:
        return f"v({self.name}_soc)"

    @property
    def emf(self) -> str:
        """The voltage behind `r0`. It does not jump when the current does."""
        return f"v({self.name}_emf)"

    @property
    def temperature(self) -> str:
        return f"v({self.name}_temp)"

    @property
    def ocv(self) -> str:
        return f"v(x{self.name}.ocv)"

    @property
    def heat(self) -> str:
        """In W, of the whole battery."""
        return f"v(x{self.name}.heat)"

    @property
    def stored(self) -> str:
        """The current that changes the state of charge: the terminal current, less side reactions."""
        return f"v(x{self.name}.stored)"

    @property
    def held_energy(self) -> str:
        """In J: what the model's capacitors hold, which is neither charge stored nor yet heat."""
        held = self.cell.capacitances(self.series).items()
        return (
            " + ".join(f"{number(c / 2)} * v(x{self.name}.{n}) * v(x{self.name}.{n})" for n, c in held) or "0"
        )

    @property
    def states(self) -> tuple[str, ...]:
        """The nodes that hold its slow states: charge, the model's own, and temperature."""
        own = (f"x{self.name}.{node}" for node in self.cell.states())
        return (f"{self.name}_soc", *own, *([f"{self.name}_temp"] if self.cell.thermal else []))


def add_battery(
    netlist: Netlist,
    name: str,
    plus: str,
    minus: str,
    cell: Cell,
    *,
    soc: float,
    series: int = 1,
    t_ambient: float = 25.0,
    air: Value | None = None,
    ripple: str | None = None,
) -> Battery:
    """Add a battery at rest, at `t_ambient`.

    `air` is the air's temperature where it changes during the run. An averaged circuit gives `ripple`, the
    mean square of the current less the square of its mean, since that heats the cell too.
    """
    battery = Battery(name, cell, series, soc, plus, minus, ripple is not None)
    count = f"{series} cells in series" if series > 1 else "a cell"
    netlist.comment(f"{name}: {count} at {format_value(series * cell.rest_voltage(soc), 'V')}")
    netlist.quantity(f"{name}_air", term(t_ambient if air is None else air))
    if ripple is not None:
        netlist.quantity(f"{name}_ripple", ripple)
    outputs = (f"{name}_{pin}" for pin in ("soc", "emf", "temp", "air"))
    ripple_node = GROUND if ripple is None else f"{name}_ripple"
    netlist.instance(name, _subcircuit(netlist, battery), plus, minus, *outputs, ripple_node)
    at_rest = (soc, *cell.states().values(), *([t_ambient] if cell.thermal else []))
    for node, value in zip(battery.states, at_rest, strict=True):
        netlist.start(node, value)
    return battery


def _subcircuit(netlist: Netlist, battery: Battery) -> Subcircuit:
    cell, series = battery.cell, battery.series
    described = f"{cell.name or 'The cell'}, {cell.model} model. {cell.source}"
    block = Subcircuit(
        f"{battery.name}_model", ("p", "n", "soc", "emf", "celsius", "air", "ripple"), described
    )
    block.voltage_source("sense", "p", "inner")
    block.resistor("0", "inner", "behind", battery.r0)
    block.behavioural_voltage("terminals", "behind", "n", "v(emf)")
    block.comment("States are on nodes of their own against ground; 1 V on soc is a full cell")
    block.behavioural_current("charge", GROUND, "soc", block.quantity("stored", cell.stored_current()))
    block.capacitor("charge", "soc", GROUND, cell.capacity_ah * SECONDS_PER_HOUR)
    more_heat = cell.add_emf(block, series)
    block.comment("1 V is 1 W on heat, and 1 degree Celsius on celsius")
    block.quantity("heat", f"(i(vsense) * i(vsense) + v(ripple)) * {number(battery.r0)} + {more_heat}")
    if cell.thermal is None:
        block.quantity("celsius", "v(air)")
    else:
        block.behavioural_current("warming", GROUND, "celsius", f"v(heat) / {series}")
        block.capacitor("thermal", "celsius", GROUND, cell.thermal.heat_capacity)
        block.resistor("thermal", "celsius", "air", cell.thermal.rth)
    for known in netlist.subcircuits.values():
        if known.lines == block.lines and known.pins == block.pins:
            return known
    return block
