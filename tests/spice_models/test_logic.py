import pytest

from spice_models.netlist import Netlist
from spice_models.parts import logic
from spice_models.syntax import piecewise, pulse


def with_input(waveform):
    """A netlist whose logic node `in` follows a waveform."""
    netlist = Netlist("a logic bench")
    netlist.voltage_source("in", "analog", "0", waveform)
    netlist.code_model("in", ["analog"], ["in"], model=logic.sense(netlist, 0.5))
    return netlist


def probes(netlist, *nodes):
    netlist.code_model("out", nodes, [f"{node}_v" for node in nodes], model=logic.drive(netlist, "probe", 1))
    return {node: f"v({node}_v)" for node in nodes}


def test_a_comparator_falls_at_its_reference_and_rises_only_below_the_hysteresis(bench):
    netlist = Netlist("a comparator on a triangle")
    netlist.voltage_source("reference", "reference", "0", 0.6)
    netlist.voltage_source("in", "in", "0", piecewise([(0, 0), (1, 1), (2, 0), (3, 1)]))
    netlist.instance("dut", logic.comparator(0.1), "reference", "in", "out")
    waves = bench(netlist, 3, 2e-3, **probes(netlist, "out"))
    assert waves.crossings("out", 0.5, rising=False) == pytest.approx([0.6, 2.6], abs=3e-3)
    assert waves.crossings("out", 0.5) == pytest.approx([1.5], abs=3e-3)


def test_a_monostable_gives_one_pulse_for_a_burst_of_falling_edges(bench):
    netlist = with_input(pulse(1, 0, period=4e-3, width=1e-3, edge=1e-6, delay=5e-3))
    netlist.instance("dut", logic.monostable(10e-3), "in", "out")
    waves = bench(netlist, 28e-3, 2e-5, **probes(netlist, "out"))
    assert waves.crossings("out", 0.5) == pytest.approx([5e-3, 17e-3], abs=3e-5)
    assert waves.crossings("out", 0.5, rising=False) == pytest.approx([15e-3, 27e-3], abs=3e-5)


@pytest.mark.parametrize("start", [0, 5])
def test_a_counter_takes_a_selector_through_each_line_once_with_no_glitch(bench, start):
    netlist = with_input(pulse(0, 1, period=1, width=0.5, edge=1e-5, delay=1))
    bits, lines = ["q0", "q1", "q2"], [f"y{n}" for n in range(8)]
    netlist.instance("counter", logic.counter(3, start), "in", *bits)
    netlist.instance("selector", logic.selector(3, 8), *bits, *lines)
    waves = bench(netlist, 8.9, 0.1, **probes(netlist, *lines))
    for tick in range(1, 9):
        assert waves.crossings(lines[(start + tick) % 8], 0.01) == pytest.approx([tick], abs=1e-3)
    assert sum(waves[line] for line in lines) == pytest.approx(1, abs=0.01)
