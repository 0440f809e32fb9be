import pytest

from spice_models.netlist import Netlist
from spice_models.parts.gate_driver import TLP250
from spice_models.syntax import pulse


def drive(bench, supply, load, floating=0):
    netlist = Netlist("a gate driver")
    netlist.voltage_source("led", "led", "0", pulse(0, 1, period=10e-6, width=2e-6, edge=1e-9, delay=1e-6))
    netlist.voltage_source("supply", "supply", "0", supply)
    netlist.voltage_source("floating", "return", "0", floating)
    netlist.place("u", TLP250, "led", "supply", "out", "return")
    netlist.resistor("load", "out", "return", load)
    return bench(netlist, 5e-6, 50e-9, out="v(out,return)", leak="i(vfloating)")


def test_tlp250_delays_both_edges_by_150_ns(bench):
    waves = drive(bench, 15, 200)
    half = waves.maximum("out") / 2
    assert waves.crossings("out", half) == pytest.approx([1.15e-6], abs=3e-9)
    assert waves.crossings("out", half, rising=False) == pytest.approx([3.15e-6], abs=3e-9)


def test_tlp250_gives_its_rated_peak_into_a_short(bench):
    assert drive(bench, 10, 1e-3).maximum("out") / 1e-3 == pytest.approx(1.5, rel=0.01)


def test_the_output_floats_on_its_return(bench):
    waves = drive(bench, 12, 1e4, floating=60)
    assert (waves.minimum("out"), waves.maximum("out")) == pytest.approx((0, 12), abs=0.02)
    assert waves.rms("leak") < 1e-9
