import pytest

from spice_models.netlist import Netlist
from spice_models.parts.diode import D1N5822, DIODES
from spice_models.syntax import piecewise


@pytest.mark.parametrize(
    ("name", "amps", "volts"),
    [("1N5822", 3, 0.525), ("1N5822", 9.4, 0.95), ("SR306", 3, 0.7), ("SR310", 3, 0.85), ("SR320", 3, 0.95)],
)
def test_forward_voltage_is_the_datasheets(bench, name, amps, volts):
    netlist, diode = Netlist("forward"), DIODES[name]
    netlist.current_source("test", "0", "a", amps)
    netlist.place("d", diode, "a", "0")
    netlist.voltage_source("meter", "m", "0", amps)
    waves = bench(netlist, 1e-6, 1e-7, drop="v(a)", junction=diode.junction_drop("v(m)"))
    assert waves.mean("drop") == pytest.approx(volts, rel=0.01)
    assert diode.forward_voltage(amps) == pytest.approx(waves.mean("drop"), rel=1e-3)
    assert waves.mean("junction") + amps * diode.resistance == pytest.approx(waves.mean("drop"), rel=1e-3)


def test_1n5822_has_250_pf_at_4_v_and_blocks_40_v(bench):
    netlist = Netlist("reverse")
    netlist.voltage_source("test", "k", "0", piecewise([(0, 0), (4e-6, 40), (5e-6, 40)]))
    netlist.place("d", D1N5822, "0", "k")
    waves = bench(netlist, 5e-6, 5e-9, current="-i(vtest)")
    assert waves.at("current", 0.4e-6) / 1e7 == pytest.approx(250e-12, rel=0.02)
    assert waves.at("current", 2e-6) / 1e7 == pytest.approx(D1N5822.capacitance_at(20), rel=0.02)
    assert 0 < waves.at("current", 5e-6) < 2e-3
