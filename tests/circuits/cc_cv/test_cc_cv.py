import pytest

import chargebench


def test_an_empty_cell_is_precharged_to_3_volts_at_a_tenth_of_the_current():
    run = chargebench.run("cc-cv")
    assert [event.name for event in run.events] == ["precharge", "cc", "cv", "done"]
    before = run.times("cc")[0] - 1
    assert run.waveforms.at("current", before) == pytest.approx(0.05)
    assert run.waveforms.at("voltage", before) == pytest.approx(3.0, abs=2e-3)


def test_the_safety_timer_stops_the_current_and_the_charge_has_no_time():
    run = chargebench.run("cc-cv", set={"t_safety": "1h"})
    assert run.times("timeout") == [pytest.approx(3600, abs=1)]
    assert run.waveforms["current"][-1] == pytest.approx(0, abs=1e-9)
    assert run.metrics["charge_time"] is None
    assert "safety timer" in run.warnings[0]


def test_six_cells_take_the_time_of_one_at_six_times_the_voltage():
    one, six = chargebench.run("cc-cv"), chargebench.run("cc-cv", set={"cells": 6})
    assert (six["charge_time"], six["voltage_max"]) == pytest.approx((one["charge_time"], 25.2), rel=1e-3)


def test_a_current_that_the_pass_transistor_cannot_reach_is_warned_of():
    run = chargebench.run("cc-cv", set={"r_dropout": 3})
    assert "supply headroom" in run.warnings[0]


def test_a_cut_off_that_trips_on_a_cell_still_half_empty_is_warned_of(cell):
    run = chargebench.run("cc-cv", cell=cell.updated(r0=12))
    assert run["soc_end"] < 0.5
    assert "fills the cell" in run.warnings[0]
