import numpy as np
import pytest

from spice_models.netlist import Netlist
from spice_models.parts.mlx90614 import Mlx90614
from spice_models.syntax import piecewise


def read(bench, sensor, coldest, hottest):
    netlist = Netlist("an object that warms")
    netlist.options["reltol"] = 1e-6
    netlist.voltage_source("object", "object", "0", piecewise([(0, coldest), (1, hottest)]))
    netlist.place("u", sensor, "object", "reading")
    return bench(netlist, 1, 2e-3, real="v(object)", reading="v(reading)")


@pytest.mark.parametrize("error", [0, -0.5])
def test_it_reads_in_steps_of_20_millikelvin_with_its_error(bench, error):
    waves = read(bench, Mlx90614(error), 27, 28)
    assert np.diff(np.unique(waves["reading"].round(6))) == pytest.approx([0.02] * 50)
    assert waves["reading"] == pytest.approx(waves["real"] + error, abs=0.0101)


def test_it_reads_from_minus_70_to_380_degrees(bench):
    waves = read(bench, Mlx90614(), -100, 500)
    assert (waves.minimum("reading"), waves.maximum("reading")) == pytest.approx((-70, 380))
