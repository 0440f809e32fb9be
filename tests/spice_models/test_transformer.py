import math
from dataclasses import replace

import pytest

from spice_models.netlist import Netlist
from spice_models.parts.transformer import SATURATED, Transformer
from spice_models.syntax import piecewise, sine

PAPERS = Transformer(l11=46.77e-6, l22=386.7e-6, k=0.9904)


def stepped(bench, transformer, volts, stop):
    netlist = Netlist("a step on the primary")
    netlist.voltage_source("step", "p", "0", piecewise([(0, 0), (1e-9, volts)]))
    netlist.instance("t", transformer.subcircuit(), "p", "0", "s", "0")
    netlist.resistor("open", "s", "0", 1e7)
    netlist.skip_operating_point = True
    return bench(netlist, stop, stop / 1000, current="-i(vstep)", secondary="v(s)")


def test_it_behaves_as_spices_own_coupled_inductors_under_load(bench):
    netlist = Netlist("two transformers")
    netlist.voltage_source("in", "in", "0", sine(0, 1, 100e3))
    netlist.instance("t", PAPERS.subcircuit(), "p1", "0", "s1", "0")
    netlist.inductor("p", "p2", "0", PAPERS.l11)
    netlist.inductor("s", "s2", "0", PAPERS.l22)
    netlist.verbatim(f"K1 Lp Ls {PAPERS.k}")
    for n in "12":
        netlist.resistor(f"in{n}", "in", f"p{n}", 1)
        netlist.resistor(f"load{n}", f"s{n}", "0", 5)
    waves = bench(netlist, 30e-6, 50e-9, ours="v(s1)", secondary="v(s1,s2)", primary="v(p1,p2)")
    assert waves.rms("ours") > 0.5
    assert waves.rms("secondary") < 1e-6 and waves.rms("primary") < 1e-6


def test_the_dots_rise_together_by_the_mutual_inductance(bench):
    mutual = PAPERS.k * math.sqrt(PAPERS.l11 * PAPERS.l22)
    assert stepped(bench, PAPERS, 4, 1e-5).at("secondary", 5e-6) == pytest.approx(
        4 * mutual / PAPERS.l11, 1e-3
    )


@pytest.mark.parametrize("volts", [4, -4])
def test_the_current_ramps_on_l11_up_to_i_sat_and_then_runs_away(bench, volts):
    waves = stepped(bench, replace(PAPERS, i_sat=1.0), volts, 14e-6)
    assert waves.at("current", 10e-6) == pytest.approx(volts * 10e-6 / PAPERS.l11, rel=2e-3)
    saturated = PAPERS.l11 * (1 - PAPERS.k**2 + SATURATED * PAPERS.k**2)
    beyond = 4 * (14e-6 - PAPERS.l11 / 4) / saturated
    assert abs(waves.at("current", 14e-6)) == pytest.approx(1 + beyond, rel=0.01)


def test_the_winding_resistance_limits_a_steady_current(bench):
    assert stepped(bench, replace(PAPERS, r_primary=2), 4, 3e-4).at("current", 3e-4) == pytest.approx(
        2, rel=1e-3
    )
