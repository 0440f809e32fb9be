"""The TL074 against the typical figures of its datasheet, on ±15 V."""

import pytest

from spice_models.netlist import Netlist
from spice_models.parts.opamp import TL074
from spice_models.syntax import piecewise, sine


def amplifier(signal, gain=1, negative=-15):
    netlist = Netlist("A non-inverting amplifier")
    netlist.voltage_source("cc", "vcc", "0", 15)
    netlist.voltage_source("ee", "vee", "0", negative)
    netlist.voltage_source("in", "in", "0", signal)
    netlist.resistor("top", "out", "back", 10e3 * (1 - 1 / gain) + 1e-3)
    netlist.resistor("bottom", "back", "0", 10e3 / gain)
    netlist.place("u", TL074, "in", "back", "vcc", "vee", "out")
    return netlist


def test_a_gain_of_100_is_3_db_down_at_30_khz(bench):
    waves = bench(amplifier(sine(0, 0.01, 30e3), gain=100), 10 / 30e3, 2e-7, out="v(out)")
    assert waves.between(-5 / 30e3).maximum("out") == pytest.approx(0.5**0.5, rel=0.03)


def test_a_large_step_slews_at_13_volts_a_microsecond(bench):
    waves = bench(amplifier(piecewise([(0, -5), (1e-6, -5), (1.01e-6, 5)])), 3e-6, 5e-9, out="v(out)")
    assert 8 / (waves.crossings("out", 4) - waves.crossings("out", -4))[0] == pytest.approx(13e6, rel=0.05)


def test_the_output_swings_to_13_5_volts_into_10_kilohms(bench):
    waves = bench(amplifier(sine(0, 1, 1e3), gain=100), 1e-3, 2e-6, out="v(out)")
    assert (waves.minimum("out"), waves.maximum("out")) == pytest.approx((-13.5, 13.5), abs=0.25)


@pytest.mark.parametrize(("negative", "follows"), [(-5, True), (0, False)])
def test_it_cannot_sense_within_3_volts_of_the_negative_rail(bench, negative, follows):
    waves = bench(amplifier(piecewise([(0, 6), (1e-3, 2)]), negative=negative), 2e-3, 1e-5, out="v(out)")
    assert waves.at("out", 0.25e-3) == pytest.approx(5, abs=0.01)
    assert (abs(waves.at("out", 2e-3) - 2) < 0.1) == follows


def test_it_draws_1_4_milliamps(bench):
    assert bench(amplifier(0), 1e-3, 1e-4, supply="-i(vcc)").mean("supply") == pytest.approx(1.4e-3)
