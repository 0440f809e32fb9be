import pytest

from spice_models.netlist import Netlist
from spice_models.parts.relay import Relay
from spice_models.syntax import pulse


@pytest.fixture
def switched(bench):
    """1 V through the contact into 0.9 Ohm, with a pulse on the coil from 10 ms."""

    def run(relay, volts=5, width=30e-3):
        netlist = Netlist("a relay bench")
        netlist.voltage_source(
            "coil", "coil", "0", pulse(0, volts, period=1, width=width, edge=1e-6, delay=0.01)
        )
        netlist.voltage_source("supply", "supply", "0", 1)
        netlist.place("dut", relay, "coil", "supply", "load")
        netlist.resistor("load", "load", "0", 0.9)
        return bench(netlist, 60e-3, 2e-5, current="v(load) / 0.9", coil="-i(vcoil)")

    return run


def test_the_contact_closes_10_ms_and_opens_5_ms_after_the_coil(switched):
    waves = switched(Relay())
    assert waves.crossings("current", 0.5) == pytest.approx([20e-3], abs=3e-5)
    assert waves.crossings("current", 0.5, rising=False) == pytest.approx([45e-3], abs=3e-5)
    assert waves.at("current", 30e-3) == pytest.approx(1 / (0.9 + 0.1))
    assert waves.at("coil", 30e-3) == pytest.approx(79.4e-3, rel=1e-3)


def test_a_normally_closed_contact_opens_while_the_relay_operates(switched):
    waves = switched(Relay(normally_closed=True))
    assert [waves.at("current", time) for time in (19e-3, 21e-3, 46e-3)] == pytest.approx([1, 0, 1], abs=1e-6)


@pytest.mark.parametrize("coil", [{"volts": 3.5}, {"width": 2e-3}])
def test_a_weak_or_a_brief_pulse_does_not_move_it(switched, coil):
    assert switched(Relay(), **coil).maximum("current") < 1e-6
