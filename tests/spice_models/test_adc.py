import numpy as np
import pytest

from spice_models.netlist import Netlist
from spice_models.parts.adc import Adc
from spice_models.syntax import piecewise


def test_it_reads_the_nearest_of_its_codes_and_stops_at_the_rails(bench):
    netlist = Netlist("a ramp past both rails")
    netlist.voltage_source("in", "in", "0", piecewise([(0, -1), (1, 6)]))
    waves = bench(netlist, 1, 1e-3, volts="v(in)", reading=Adc(bits=6).reading("v(in)"))
    assert np.unique(waves["reading"].round(6)) == pytest.approx(np.linspace(0, 5, 64), abs=1e-6)
    assert abs(waves["reading"] - waves["volts"].clip(0, 5)).max() == pytest.approx(5 / 63 / 2, rel=0.02)
