import itertools

import numpy as np
import pytest

import chargebench
from analysis.studies.ranges import read_grid


def grid(circuit="pll-charger", **vary):
    return read_grid(chargebench.load(circuit), vary)


@pytest.mark.parametrize(
    ("written", "values"),
    [
        ("5,4k7, 225 mΩ", (5, 4700, 0.225)),
        ("2,5;3,5", (2.5, 3.5)),
        ("0.1:0.5:5", (0.1, 0.2, 0.3, 0.4, 0.5)),
        ("-0.3:0.3:7", (-0.3, -0.2, -0.1, 0, 0.1, 0.2, 0.3)),
        ("1:1k:4:log", (1, 10, 100, 1000)),
        (np.array([1, 2]), (1, 2)),
        (["1k", 2], (1000, 2)),
        (8.2, (8.2,)),
    ],
)
def test_lists_and_ranges(written, values):
    assert grid(R_charge=written).axes == {"r_charge": values}


def test_a_grid_has_every_combination_with_the_last_changing_fastest():
    plan = grid(r_charge="5,10", r_comp="0:200:3", r_load="none,47")
    expected = itertools.product((5, 10), (0, 100, 200), (None, 47))
    assert [tuple(plan[n].values()) for n in range(len(plan))] == list(expected)


def test_choices_switches_and_lists_can_be_varied():
    plan = grid("flyback-equalizer", ordering="HOLD,resort", ideal="yes,no", v_cells="4,3.9,3.8;4,4,3.7")
    assert list(plan.axes.values()) == [("hold", "resort"), (True, False), ((4, 3.9, 3.8), (4, 4, 3.7))]


def test_a_million_points_are_the_limit():
    assert len(grid(r_charge="1:2:1000", r_comp="1:2:1000")) == 1_000_000
    with pytest.raises(chargebench.InputError, match="1,001,000 points, and the limit is a million"):
        grid(r_charge="1:2:1000", r_comp="1:2:1001")


@pytest.mark.parametrize(
    ("written", "message"),
    [
        ("20:5:4", "reversed"),
        ("5:5:4", "empty"),
        ("5:20:0", "empty"),
        ("5:20:1", "at least 2"),
        (",", "empty"),
        ([], "empty"),
        ("5:20", "FROM:TO:COUNT"),
        ("5:20:2.5", "whole COUNT"),
        ("5:20:-3", "whole COUNT"),
        ("5:20:4:lg", "Did you mean 'log'"),
        ("0:20:4:log", "above zero"),
        ("5:20:99999999999999", "limit is a million"),
        (itertools.count(1), "limit is a million"),
        ("5uF,6uF", "its unit is Ohm"),
        ("5,nan", "not a number"),
    ],
)
def test_a_bad_range_is_refused(written, message):
    with pytest.raises(chargebench.InputError, match=message):
        grid(r_charge=written)
