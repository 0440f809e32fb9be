import pytest

from chargebench_core.errors import InputError
from spice_models.netlist import Netlist, Subcircuit


@pytest.mark.parametrize("value", [None, float("nan"), float("inf")])
def test_a_value_that_pyspice_would_let_through_is_refused(value):
    with pytest.raises(InputError, match="cannot go into a netlist"):
        Netlist("t").resistor("a", "x", "0", value)


def test_names_that_differ_only_in_case_are_refused():
    netlist = Netlist("t")
    netlist.resistor("a", "x", "0", 1)
    with pytest.raises(ValueError, match="two elements"):
        netlist.resistor("A", "x", "0", 1)


def test_a_second_subcircuit_of_one_name_does_not_replace_the_first():
    netlist, first, second = Netlist("t"), Subcircuit("s", ["a"], ""), Subcircuit("s", ["a"], "")
    second.resistor("1", "a", "0", 1)
    netlist.instance("1", first, "x")
    with pytest.raises(ValueError, match="two different subcircuits"):
        netlist.instance("2", second, "x")


def test_3000_farads_are_not_read_as_femtofarads(bench):
    netlist = Netlist("t")
    netlist.current_source("in", "0", "x", 3)
    netlist.capacitor("x", "x", "0", 3000)
    netlist.start("x", 0)
    assert bench(netlist, 100, 1, x="v(x)").at("x", 100) == pytest.approx(0.1)


def test_any_text_in_a_comment_stays_a_comment():
    netlist = Netlist("title\n.control\nshell touch x\r*# shell touch y")
    netlist.comment("# shell touch z\x0b.endc " * 20)
    assert all(line.startswith("* ") for line in netlist.render().splitlines()[:-1] if line)


def test_a_copy_is_independent():
    netlist = Netlist("t")
    before = netlist.render()
    netlist.copy().integrator("x", "1")
    assert netlist.render() == before
