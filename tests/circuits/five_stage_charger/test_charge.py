from itertools import pairwise
from pathlib import Path

import pytest

import chargebench
from chargebench_core.errors import InputError
from circuits.five_stage_charger.cells import PACK_C, PACK_R

RC = PACK_R * PACK_C
EXAMPLE = Path(__file__).parents[3] / "examples" / "five-stage-charger.toml"
both_levels = pytest.mark.parametrize("level", ["averaged", "switching"])


def stage_times(result):
    return [value for name, value in result.metrics.items() if name.startswith("stage_time_")]


def rc_stage_times(currents):
    """Eq. 7 and 8, from 22.19 V."""
    first = (25.2 - 22.19) * PACK_C / currents[0] - RC
    return [first, *(RC * (before / now - 1) for before, now in pairwise(currents))]


@pytest.fixture
def cell_file():
    Path("mine.toml").write_text(
        'format = 1\nmodel = "thevenin"\ncapacity_ah = 0.9\nr0 = "150 mOhm"\nsoc = 0.05\n'
        "rc = [{ r = 0.05, c = 600 }]\nocv = { soc = [0.0, 0.1, 0.5, 1.0], voltage = [2.8, 3.2, 3.3, 3.6] }\n"
    )
    return "mine.toml"


@both_levels
@pytest.mark.parametrize("stages", [2, 7])
def test_geometric_currents_give_later_stages_of_equal_length(charge, level, stages):
    result = charge(level, stages=stages)
    later = RC * ((2.6 / 0.25) ** (1 / (stages - 1)) - 1)
    assert stage_times(result)[1:] == pytest.approx([later] * (stages - 1), rel=1e-3)
    assert [event.name for event in result.events] == [*(f"stage_{n + 1}" for n in range(stages)), "done"]
    assert not result.warnings


@both_levels
def test_listed_currents_flow_each_for_the_time_of_eq_7(charge, level):
    currents = [2, 1.5, 0.3]
    result = charge(level, currents="2,1.5,300mA")
    times = rc_stage_times(currents)
    assert stage_times(result) == pytest.approx(times, rel=1e-3)
    assert result["heat"] == pytest.approx(
        sum(amps**2 * PACK_R * time for amps, time in zip(currents, times, strict=True)), rel=1e-3
    )
    assert [result.parameters[name] for name in ("stages", "i_first", "i_last")] == [3, 2, 0.3]


@pytest.mark.parametrize("cells", [1, 96])
def test_the_limit_and_the_supply_follow_the_number_of_cells(charge, cells):
    result = charge(cells=cells)
    assert result["voltage_max"] == pytest.approx(4.2 * cells, rel=1e-4)
    assert result["charge_time"] == pytest.approx(
        sum(rc_stage_times([2.6, 1.448, 0.8062, 0.449, 0.25])), rel=1e-3
    )
    assert not result.warnings


def test_a_users_cell_ends_the_last_current_short_of_the_limit_at_both_levels(charge, cell_file):
    settings = {"cell": cell_file, "cells": 4, "v_limit": 14.4, "i_first": 0.9, "i_last": 0.05}
    averaged, switching = charge(**settings), charge("switching", **settings)
    assert averaged["soc_end"] == pytest.approx(1 - 0.05 * (0.15 + 0.05) / 0.6, abs=1e-4)
    assert stage_times(averaged) == pytest.approx(stage_times(switching), rel=1e-3)
    assert not averaged.warnings + switching.warnings


def test_a_limit_that_does_not_suit_the_cell_is_warned_of(charge, cell_file):
    assert "v_limit suits the cell" in charge(cell=cell_file, i_first=0.9).warnings[0]


def test_cc_cv_at_the_same_currents_is_quicker_and_hotter_on_a_users_cell(charge, cell_file):
    stepped = charge(cell=cell_file, cells=1, v_limit=3.6, i_first=0.9, i_last=0.05)
    smooth = chargebench.run("cc-cv", cell=cell_file, set={"v_limit": 3.6, "i_charge": 0.9, "i_cutoff": 0.05})
    assert smooth["charge_time"] < stepped["charge_time"]
    assert smooth["heat"] > stepped["heat"]
    assert smooth["charge_ah"] == pytest.approx(stepped["charge_ah"], rel=2e-3)


@both_levels
def test_a_stage_whose_ir_drop_trips_the_comparator_is_lost_and_warned_of(charge, level):
    result = charge(level, v_start=24.8)
    assert result["stage_time_1"] < 0.02
    assert result["stage_time_2"] == pytest.approx(0.4 * PACK_C / 1.4478 - RC, rel=1e-3)
    assert result["voltage_max"] == pytest.approx(24.8 + 2.6 * PACK_R, abs=1e-3)
    assert [warning[:20] for warning in result.warnings] == ["stage 1 ends at once"]


@both_levels
def test_a_full_pack_is_refused_and_takes_no_current(charge, level):
    with pytest.raises(InputError, match="already full"):
        charge(level, soc=1)
    assert charge(level, v_start=25.3, until="time>1s")["current_max"] < 1e-6


def test_a_low_supply_makes_the_current_sag_and_is_warned_of(charge):
    result = charge(v_supply=26.5)
    end_of_stage = result.waveforms.at("current", result["stage_time_1"] - 0.1)
    assert end_of_stage == pytest.approx((26.5 - 25.2) / (2 / 2.6 + 2 * 0.1), rel=1e-3)
    assert "supply headroom" in result.warnings[0]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"i_last": 3}, "i_last = 3 A is not under i_first = 2.6 A"),
        ({"stages": 1}, "at least 2"),
        ({"stages": 8}, "at most 7"),
        ({"currents": "2"}, "Give 2 to 7"),
        ({"currents": "8,7,6,5,4,3,2,1"}, "Give 2 to 7"),
        ({"currents": "2,0.5,1"}, "does not fall"),
        ({"currents": "2,1", "i_first": 3}, "set currents=none"),
        ({"start_stage": 6}, "there are 5 stages"),
        ({"v_supply": 12}, "Raise v_supply"),
        ({"v_start": 25.17}, "already full"),
    ],
)
def test_values_that_cannot_charge_are_refused(charge, settings, message):
    with pytest.raises(InputError, match=message):
        charge(**settings)


def test_check_passes_the_example_and_finds_the_bare_sources_of_the_default():
    assert chargebench.check(EXAMPLE).passed
    rows = {row["name"]: row for row in chargebench.check("five-stage-charger").to_dict()["checks"]}
    assert rows["source_1 power"]["value"] == pytest.approx(
        (30 - 22.19 - 2.6 * (PACK_R + 0.2)) * 2.6, rel=1e-3
    )
    failed = [name for name, row in rows.items() if row["status"] == "fail"]
    assert failed == [f"source_{n} junction temperature" for n in range(1, 5)]
