from dataclasses import dataclass

import pytest

from spice_models.netlist import Netlist
from spice_models.parts.mosfet import IRF520, IRF540, IRF1404, Mosfet
from spice_models.syntax import piecewise


@dataclass
class Sheet:
    """Limits at the datasheet's test currents, and typical Ciss, Coss and Crss at 25 V."""

    part: Mosfet
    amps: float
    most_ohms: float
    least_siemens: float
    picofarads: tuple[float, float, float]
    diode_amps: float
    most_diode_volts: float


SHEETS = [
    Sheet(IRF520, 5.5, 0.27, 2.7, (360, 150, 34), 9.2, 1.8),
    Sheet(IRF540, 17, 0.077, 8.7, (1700, 560, 120), 28, 2.5),
    Sheet(IRF1404, 121, 0.004, 76, (5669, 1659, 223), 121, 1.5),
]
every_part = pytest.mark.parametrize("sheet", SHEETS, ids=lambda sheet: sheet.part.name)


def rig(part, gate, *, volts=None, amps=None):
    netlist = Netlist("a MOSFET on the bench")
    netlist.place("q", part, "d", "g", "0")
    netlist.voltage_source("g", "g", "0", gate)
    if amps is None:
        netlist.voltage_source("d", "d", "0", volts)
    else:
        netlist.current_source("d", "0", "d", amps)
    return netlist


def transfer(bench, part):
    """The drain current at 25 V, while the gate rises by 1 V a second."""
    return bench(rig(part, piecewise([(0, 0), (10, 10)]), volts=25), 10, 0.01, amps="-i(vd)")


@every_part
def test_on_resistance_at_a_10_v_gate_is_a_little_under_the_limit(bench, sheet):
    ohms = bench(rig(sheet.part, 10, amps=sheet.amps), 1, 0.1, volts="v(d)")["volts"][-1] / sheet.amps
    assert 0.75 * sheet.most_ohms < ohms < sheet.most_ohms
    assert sheet.part.on_resistance(10) == pytest.approx(ohms, rel=0.12)


@every_part
def test_250_microamperes_flow_at_a_gate_of_2_to_4_v(bench, sheet):
    (threshold,) = transfer(bench, sheet.part).crossings("amps", 250e-6)
    assert 2 < threshold < 4


@every_part
def test_transconductance_is_above_the_least_and_under_twice_that(bench, sheet):
    waves = transfer(bench, sheet.part)
    low, high = (waves.crossings("amps", share * sheet.amps)[0] for share in (0.95, 1.05))
    assert sheet.least_siemens < 0.1 * sheet.amps / (high - low) < 2 * sheet.least_siemens


@every_part
def test_capacitances_at_25_v(bench, sheet):
    def picofarads(gate, drain):
        waves = bench(rig(sheet.part, gate, volts=drain), 1e-6, 1e-8, gate="i(vg)", drain="i(vd)")
        return [abs(waves.at(pin, 0.5e-6)) * 1e6 for pin in ("gate", "drain")]

    c_iss, _ = picofarads(piecewise([(0, -0.5), (1e-6, 0.5)]), 25)
    c_rss, c_oss = picofarads(0, piecewise([(0, 24.5), (1e-6, 25.5)]))
    assert (c_iss, c_oss, c_rss) == pytest.approx(sheet.picofarads, rel=0.05)


@every_part
def test_the_body_diode_conducts_with_the_gate_off(bench, sheet):
    volts = bench(rig(sheet.part, 0, amps=-sheet.diode_amps), 1, 0.1, volts="v(d)")["volts"][-1]
    assert 0.7 < -volts < sheet.most_diode_volts


def test_a_5_v_gate_holds_the_irf520_to_a_quarter_of_its_rated_current(bench):
    assert transfer(bench, IRF520).at("amps", 5) < IRF520.ratings.current_rms / 4
