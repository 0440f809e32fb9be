import numpy as np
import pytest

from spice_models.netlist import Netlist
from spice_models.parts.dht11 import DHT11
from spice_models.parts.ina219 import Ina219
from spice_models.syntax import piecewise

MONITOR = Ina219(r_shunt=0.1)


@pytest.fixture
def ramp(bench):
    def run(reading, start, end):
        netlist = Netlist("a sensor on a ramp")
        netlist.voltage_source("in", "in", "0", piecewise([(0, start), (1, end)]))
        return bench(netlist, 1, 0.002, true="v(in)", read=reading("v(in)"))

    return run


@pytest.mark.parametrize(
    ("reading", "start", "step"),
    [(MONITOR.voltage, 12, 4e-3), (MONITOR.current, -1e-3, 10e-6 / 0.1), (DHT11.temperature, 20, 1)],
)
def test_a_reading_moves_in_the_datasheets_steps_and_errs_by_half_of_one(ramp, reading, start, step):
    waves = ramp(reading, start, start + 20 * step)
    assert np.unique(waves["read"]) == pytest.approx(start + step * np.arange(21), abs=step / 100)
    assert abs(waves["read"] - waves["true"]).max() < 0.6 * step


@pytest.mark.parametrize(
    ("reading", "ends"),
    [(MONITOR.voltage, (0, 32)), (MONITOR.current, (-3.2, 3.2)), (DHT11.temperature, (0, 50))],
)
def test_a_reading_stops_at_the_ends_of_its_range(ramp, reading, ends):
    waves = ramp(reading, -100, 100)
    assert (waves.minimum("read"), waves.maximum("read")) == pytest.approx(ends)
