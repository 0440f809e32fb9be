import numpy as np
import pytest

from spice_models.netlist import Netlist
from spice_models.parts.attiny import Attiny85
from spice_models.syntax import piecewise


@pytest.fixture
def pin(bench):
    def run(timer, compare, enable=1, load=1e9):
        netlist = Netlist("Timer 0 on the bench")
        netlist.voltage_source("compare", "compare", "0", compare)
        netlist.voltage_source("enable", "enable", "0", enable)
        netlist.place("u", timer, "compare", "enable", "pb1")
        netlist.resistor("load", "pb1", "0", load)
        return bench(netlist, 3.999 * timer.period, timer.period / 20, pb1="v(pb1)")

    return run


def widths(waves):
    falls = waves.crossings("pb1", 2.5, rising=False)
    return falls - waves.crossings("pb1", 2.5)[: len(falls)]


@pytest.mark.parametrize(
    ("clock", "prescaler", "hertz"), [(1e6, 1, 3906.25), (8e6, 1, 31250), (8e6, 64, 488.28)]
)
def test_fast_pwm_runs_at_the_prescaled_clock_over_256(pin, clock, prescaler, hertz):
    rises = pin(Attiny85(clock, prescaler), 127).crossings("pb1", 2.5)
    assert 1 / np.diff(rises) == pytest.approx([hertz] * 3, rel=1e-4)


@pytest.mark.parametrize("compare", [0, 1, 63, 85, 170, 254])
def test_a_pulse_lasts_one_count_more_than_the_compare_value(pin, compare):
    assert widths(pin(Attiny85(), compare))[:3] == pytest.approx([(compare + 1) * 1e-6] * 3, abs=1e-8)


def test_a_compare_value_of_255_holds_the_pin_high(pin):
    assert pin(Attiny85(), 255).between(5e-6).minimum("pb1") == pytest.approx(5)


def test_a_new_compare_value_waits_for_the_next_period(pin):
    written_in_the_second_pulse = piecewise([(0, 99), (300e-6, 99), (301e-6, 199)])
    assert widths(pin(Attiny85(), written_in_the_second_pulse))[:3] == pytest.approx(
        [1e-4, 1e-4, 2e-4], rel=1e-3
    )


def test_the_pin_stays_low_while_the_timer_is_not_connected(pin):
    assert pin(Attiny85(), 127, enable=0).maximum("pb1") == 0


def test_the_pin_gives_10_ma_at_over_4_3_v(pin):
    assert 4.3 < pin(Attiny85(), 255, load=470).maximum("pb1") < 4.9
