"""What both levels share: the supply, the MOSFET, and the cell with its divider."""

from circuits.fuzzy_charger.cells import thermal_of
from circuits.fuzzy_charger.circuit import PWM_TOP, FuzzyCharger
from spice_models.cells.battery import Battery
from spice_models.cells.cell import Cell
from spice_models.netlist import Netlist

# The current through the MOSFET. At the averaged level it is that of a pulse.
PULSE = "i(vpulse)"
R_DIVIDER = 25e3
# A charge that takes this many times as long as `expected_time` is taken never to end.
PATIENCE = 3


def add_power_path(netlist: Netlist, p: FuzzyCharger, cell: Cell, ripple: str | None = None) -> Battery:
    """Add all but the gate drive, and the link from the node `source` to the node `battery`."""
    netlist.comment("Supply, series resistor and MOSFET")
    netlist.voltage_source("supply", "supply", "0", "v_supply")
    netlist.voltage_source("pulse", "supply", "feed")
    netlist.resistor("series", "feed", "drain", "r_series")
    netlist.place("q_switch", p.switch, "drain", "gate", "source")
    battery = p.add_battery(netlist, cell.updated(thermal=thermal_of(cell)), "battery", "0", ripple)
    netlist.comment("The divider in front of the ADC")
    netlist.define("ratio", p.divider_ratio, "The divider's ratio")
    netlist.resistor("top", "battery", "pin", f"{R_DIVIDER} * (1 - ratio)")
    netlist.resistor("bottom", "pin", "0", f"{R_DIVIDER} * ratio")
    return battery


def expected_time(p: FuzzyCharger, cell: Cell) -> float:
    """Roughly how long the charge takes, at the duty whose heat holds the cell at its set point."""
    resistance = p.r_series + cell.resistance() + p.switch.on_resistance(p.v_gate)
    saturated = p.switch.kp / 2 * (p.v_gate - p.switch.threshold) ** 2
    pulse = min((p.v_supply - p.v_limit) / resistance, saturated)
    duty = p.pwm_max / PWM_TOP
    if p.pwm is not None:
        duty = p.pwm / PWM_TOP or 1
    elif p.t_ambient < p.t_set:
        cooling = (p.t_set - p.t_ambient) / thermal_of(cell).rth
        duty = max(min(duty, cooling / (pulse**2 * max(cell.resistance(), 1e-6))), 0.01)
    return p.time_to_fill(cell, duty * pulse)
