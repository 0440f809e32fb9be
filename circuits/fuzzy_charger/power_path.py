"""What both levels share: the supply, the cell and its divider, the parts' stress and the rules."""

from dataclasses import replace

from circuits.common.circuit import Setup
from circuits.common.controller import StateMachine
from circuits.common.metrics import FirstTime, Maximum, Metric
from circuits.common.simulation import FINISHED, Signal, Simulation
from circuits.common.stress import Rule, Stress
from circuits.fuzzy_charger.cells import thermal_of, thermal_warnings
from circuits.fuzzy_charger.circuit import PWM_TOP, FuzzyCharger
from circuits.fuzzy_charger.firmware import DUTY
from spice_models.cells.battery import Battery
from spice_models.cells.cell import Cell
from spice_models.netlist import Netlist
from spice_models.parts.part import Ratings

# The current through the MOSFET. At the averaged level it is that of a pulse.
PULSE = "i(vpulse)"
_R_DIVIDER = 25e3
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
    netlist.resistor("top", "battery", "pin", f"{_R_DIVIDER} * (1 - ratio)")
    netlist.resistor("bottom", "pin", "0", f"{_R_DIVIDER} * ratio")
    return battery


def expected_time(p: FuzzyCharger, cell: Cell) -> float:
    """Roughly how long the charge takes, at the duty whose heat holds the cell at its set point."""
    resistance = p.r_series + cell.resistance() + p.switch.on_resistance(p.v_gate)
    saturated = p.switch.kp / 2 * (p.v_gate - p.switch.threshold) ** 2
    pulse = min(max(p.v_supply - p.v_limit, 0.02 * p.v_limit) / resistance, saturated)
    duty = p.pwm_max / PWM_TOP
    if p.pwm is not None:
        duty = p.pwm / PWM_TOP or 1
    elif p.t_ambient < p.t_set:
        cooling = (p.t_set - p.t_ambient) / thermal_of(cell).rth
        duty = max(min(duty, cooling / (pulse**2 * max(cell.resistance(), 1e-6))), 0.01)
    return p.time_to_fill(cell, duty * pulse)


def completed(simulation: Simulation, p: FuzzyCharger, setup: Setup, machine: StateMachine) -> Simulation:
    """The simulation with the firmware's readings, the parts' stress and the rules."""
    (battery,) = simulation.batteries
    signals = (
        Signal("sensed", "V", "The mean voltage, as the rules see it", "v(sensed)", "voltage"),
        Signal("between_pulses", "V", "The voltage that the cut-off reads", "v(gap_reading)", "voltage"),
        Signal("pwm", "", f"PWM, from 0 to {PWM_TOP}", f"{DUTY} * {PWM_TOP}", "pwm"),
    )
    hottest = Maximum(battery.temperature, whole=True)
    metrics = [
        Metric("temperature_max", "degC", "Highest temperature of the battery", hottest),
        Metric("sensed_max", "V", "Highest voltage that the rules see", Maximum("v(sensed)", whole=True)),
    ]
    if simulation.finish is not None and (setup.until is None or setup.until.quantity == "time"):
        missing = (
            "the cut-off had not been reached when the run ended. Check that the room is cooler than the "
            "rules' set point, that the supply lies well above v_limit, and that the rules raise the PWM."
        )
        metrics.append(Metric("charge_time", "s", "Time to the cut-off", FirstTime(FINISHED), missing))
    share = "" if simulation.period else f"{DUTY} * "
    described = replace(
        simulation,
        signals=(*signals, *simulation.signals),
        metrics=(*metrics, *simulation.metrics),
        triggers=machine.triggers()[1:],
        supplied=f"{share}v(supply) * {PULSE}",
        parts=_parts(p, share),
        rules=(*_rules(p, machine), *simulation.rules),
        warnings=thermal_warnings(setup.cell),
    )
    return p.completed(described, setup)


def _parts(p: FuzzyCharger, share: str) -> tuple[Stress, ...]:
    """`share` makes a pulse's loss the mean loss at the averaged level, and is empty at the other."""
    rms = f"sqrt(max({DUTY}, 1e-12)) * {PULSE}" if share else None
    return (
        Stress(
            "supply",
            "10 A supply",
            Ratings(current_peak=10),
            "Raise r_series, or give your supply's current_peak under [ratings].",
            current=PULSE,
            current_rms=rms,
        ),
        Stress(
            "r_series",
            "resistor, taken as 25 W",
            Ratings(power=25),
            "Lower v_supply, or give your resistor's power under [ratings].",
            "v(feed,drain)",
            PULSE,
            rms,
            f"{share}v(feed,drain) * {PULSE}",
        ),
        Stress(
            "q_switch",
            p.switch.name,
            p.switch.ratings,
            "Raise v_gate or r_series, or add a heat sink and give its rth under [ratings].",
            "v(supply,bat_emf)" if share else "v(drain,source)",
            PULSE,
            rms,
            f"{share}v(drain,source) * {PULSE}",
        ),
        Stress(
            "r_divider",
            "two resistors, taken as 0.25 W",
            Ratings(power=0.25),
            "Give your resistors' power under [ratings].",
            "v(battery)",
            power=f"v(battery) * v(battery) / {_R_DIVIDER}",
        ),
    )


def _rules(p: FuzzyCharger, machine: StateMachine) -> tuple[Rule, ...]:
    return (
        Rule(
            "supply headroom",
            p.v_supply,
            "V",
            "The current dies away before the cut-off. Raise v_supply.",
            at_least=1.05 * p.v_limit,
            warn=True,
        ),
        Rule(
            "the cut-off is within the ADC's range",
            p.v_limit * p.divider_ratio,
            "V",
            "The ADC cannot read v_limit, so the charge never ends. Lower divider.",
            at_most=p.adc.reference,
            warn=True,
        ),
        Rule(
            "the cut-off is in use",
            float(p.cutoff),
            "",
            "Nothing else ends the charge, so the cell is overcharged. Set cutoff = true.",
            at_least=1,
            warn=True,
        ),
        Rule(
            "the room suits the charger",
            p.t_ambient + p.sensor_error,
            "degC",
            "There is no charge under t_low, and the rules take the PWM to 0 above t_limit - t_margin. "
            "Charge in another room.",
            at_least=p.t_low,
            at_most=p.t_set,
            warn=True,
        ),
        Rule(
            "the cell stays inside the temperature window",
            Maximum(machine.share("paused"), whole=True),
            "",
            "The charge was paused. If the cell heats itself that far, raise r_series or t_margin.",
            at_most=0,
            warn=True,
        ),
    )
