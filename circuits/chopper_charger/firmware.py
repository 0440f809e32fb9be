"""The ATtiny85's program, which both levels run: the state machine of Fig. 6, and the duty."""

from dataclasses import dataclass

from circuits.chopper_charger.circuit import ChopperCharger
from circuits.common.controller import Register, StateMachine, Transition, add_controller
from spice_models.cells.battery import Battery
from spice_models.cells.cell import Cell
from spice_models.cells.lead_acid import LeadAcidCell
from spice_models.netlist import Netlist
from spice_models.parts.attiny import BITS, COUNTS
from spice_models.parts.dht11 import DHT11
from spice_models.parts.ina219 import Ina219
from spice_models.syntax import clamp, number

STATES = ("standby", "recovery", "fast", "trickle", "faulty", "paused")
# Voltages as they are for the paper's v_limit.
_PAPER_LIMIT, _PRESENT, _LOW, _NOMINAL, _RESTART = 14.2, 1.0, 10.0, 12.0, 12.4
_COOLING = 3
# Trickle and a pause each last this long at least, so that thresholds too near each other cannot chatter.
LEAST_STAY = 600.0


@dataclass(frozen=True)
class Firmware:
    """The program in a netlist. It sets the nodes `compare`, `chop` and `select`."""

    machine: StateMachine
    voltage: str
    temperature: str


def scaled(p: ChopperCharger, volts: float) -> float:
    return volts * p.v_limit / _PAPER_LIMIT


def thresholds(p: ChopperCharger, cell: Cell) -> dict[str, tuple[float, str]]:
    """The voltages that the program compares with, each with its meaning."""
    low = scaled(p, _LOW) if p.v_low is None else p.v_low
    # Only lead-acid springs back to its nominal voltage. Another cell has recovered once it is no longer low.
    recovered = scaled(p, _NOMINAL) if isinstance(cell, LeadAcidCell) else low
    restart = scaled(p, _RESTART) if p.v_restart is None else p.v_restart
    return {
        "v_present": (scaled(p, _PRESENT), "Under this there is no battery (V)"),
        "v_low": (low, "A battery under this gets recovery first (V)"),
        "v_recovered": (
            recovered if p.v_recovered is None else p.v_recovered,
            "What recovery must reach (V)",
        ),
        "v_nominal": (scaled(p, _NOMINAL), "The duty starts to fall here (V)"),
        "v_restart": (restart, "Trickle gives way to a fast charge under this (V)"),
    }


def add_firmware(
    netlist: Netlist, p: ChopperCharger, battery: Battery, mean_voltage: str, poll: float, present: str = "1"
) -> Firmware:
    """Add the readings and the program, which looks at them once in `poll` seconds."""
    for name, (volts, meaning) in thresholds(p, battery.cell).items():
        netlist.define(name, volts, meaning)
    netlist.comment(
        "What the sensors give: the mean voltage, that with the current stopped, and the temperature"
    )
    monitor = Ina219(p.r_shunt)
    voltage = netlist.quantity("read_volts", monitor.voltage(f"{present} * {mean_voltage}"))
    idle = netlist.quantity("read_idle", monitor.voltage(f"{present} * {battery.emf}"))
    temperature = netlist.quantity("read_celsius", DHT11.temperature(battery.temperature))
    machine = StateMachine("mode", STATES, transitions(p, voltage, idle, temperature))
    add_controller(netlist, "program", poll, machine.registers(netlist, poll))
    if p.held_compare is None:
        add_controller(netlist, "pwm", poll, [_compare_register(machine, idle)], locate=False)
    else:
        netlist.comment("The PWM is held open-loop")
        netlist.voltage_source("compare", "compare", "0", p.held_compare)
    netlist.comment("1 V connects the timer to the gate, or closes the selector")
    netlist.quantity("chop", machine.share("fast"))
    netlist.quantity("select", machine.share("recovery", "trickle"))
    return Firmware(machine, voltage, temperature)


def transitions(p: ChopperCharger, voltage: str, idle: str, temperature: str) -> tuple[Transition, ...]:
    """In the order of their priority."""
    found, cool = f"{idle} >= v_present", f"{temperature} <= t_limit - {_COOLING}"
    return (
        Transition((), "standby", f"{idle} < v_present"),
        Transition(
            ("standby", "recovery", "fast", "trickle"), "paused", f"{found} && {temperature} >= t_limit"
        ),
        Transition(("paused",), "standby", cool, after=LEAST_STAY),
        Transition(("standby",), "trickle", f"{idle} >= v_limit"),
        Transition(("standby",), "recovery", f"{found} && {idle} < v_low"),
        Transition(("standby",), "fast", found),
        Transition(("recovery",), "fast", f"{voltage} >= v_recovered", after=p.recovery_time),
        Transition(("recovery",), "faulty", after=p.recovery_time),
        Transition(("fast",), "trickle", f"{voltage} >= v_limit"),
        Transition(("trickle",), "fast", f"{voltage} < v_restart", after=LEAST_STAY),
    )


def _compare_register(machine: StateMachine, idle: str) -> Register:
    """It is 0 outside the fast charge. Within it, it only falls, so it cannot hunt between two values."""
    progress = clamp(f"({idle} - v_nominal) / (v_limit - v_nominal)", 0, 1)
    wanted = f"{number(COUNTS)} * (duty_max - (duty_max - duty_min) * {progress}) - 1"
    ceiling = f"(v(compare) < 0.5 ? {COUNTS} : v(compare))"
    return Register("compare", f"{machine.is_in('fast')} ? min({wanted}, {ceiling}) : 0", BITS)
