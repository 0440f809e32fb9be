import numpy as np
import pytest
from scipy.integrate import solve_ivp

import chargebench
from spice_models.cells.thevenin import TheveninCell

LOAD_TEST = {"v_cells": (3.66, 3.65, 3.55, 3.56), "r_load": 33}
# From 3 V to 4.2 V in a straight line: a capacitor of 3000 F.
LINEAR = TheveninCell(name="linear", capacity_ah=1, r0=0.05, ocv={"soc": [0, 1], "voltage": [3, 4.2]})


def names(result):
    return [event.name for event in result.events]


def test_ideal_balancing_of_unequal_cells_follows_the_papers_equations(run):
    capacities, start = np.array([0.5, 1, 1, 1]), [4.1, 3.7, 3.7, 3.7]

    def slopes(_, volts):
        taken = volts[0] * 0.45**2 / (2 * 44.4e-6 * 60e3)
        return (taken * volts[0] / volts.sum() - taken * np.array([1, 0, 0, 0])) / (3000 * capacities)

    def balanced(_, volts):
        return volts[0] - volts[1] - 0.01

    balanced.terminal = True
    oracle = solve_ivp(slopes, (0, 1e5), start, events=balanced, rtol=1e-8)
    result = run(cell=LINEAR, ideal=True, v_cells=tuple(start), capacities_ah=tuple(capacities))
    assert result["balance_time"] == pytest.approx(oracle.t[-1], rel=2e-3)
    assert result["voltage_end"] == pytest.approx(oracle.y[:, -1].mean(), abs=5e-4)


def test_the_modes_follow_each_other_and_the_fine_stage_ends_at_v_stop(run):
    result = run(cell=LINEAR, v_cells=(3.7, 3.73, 3.85, 4.0))
    assert names(result)[:2] == ["mode_1", "mode_2"]
    assert names(result)[-1] == "balanced"
    assert sum(result[f"mode_time_{n}"] for n in (1, 2, 3)) == pytest.approx(result["balance_time"], abs=1)
    assert result["spread_end"] == pytest.approx(0.01, abs=3e-4)
    assert result.warnings == ()


def test_resorting_keeps_equal_cells_together_and_holding_does_not(run):
    def widest(result):
        return np.ptp([result.waveforms["soc_1"], result.waveforms["soc_2"]], axis=0).max() * 1.2

    held, resorted = (run(cell=LINEAR, v_cells=(3.8, 3.8, 3.7, 3.7), ordering=o) for o in ("hold", "resort"))
    assert widest(held) > 0.04
    assert widest(resorted) < 0.011
    assert resorted["balance_time"] < held["balance_time"]
    assert held.waveforms.at("current_2", 60) < held.waveforms.at("current_1", 60) < 0


def test_holding_can_overcharge_the_cell_in_the_first_slot_and_the_run_says_so(run):
    result = run(v_cells=(3.6, 4.18, 4.19, 4.2))
    assert result.waveforms.maximum("voltage_2") > 4.25
    assert any("ordering to resort" in warning for warning in result.warnings)


def test_a_balanced_string_takes_no_time(run):
    result = run(v_cells=(3.66, 3.67, 3.67, 3.66))
    assert (result["balance_time"], result["pack_current_mean"], names(result)) == (0, 0, ["balanced"])
    assert "already balanced" in result.warnings[0]


def test_three_cells_balance(run):
    assert run(v_cells=(3.8, 3.9, 4.1))["spread_end"] == pytest.approx(0.01, abs=3e-4)


def test_sixteen_cells_balance_with_at_most_three_slots(run):
    v_cells = tuple({2: 3.75, 7: 3.73, 11: 3.76, 16: 3.74}.get(n, 3.7) for n in range(1, 17))
    result = run(v_cells=v_cells, turns_ratio=12, diode="SR320", steering_diode="SR310")
    waves = result.waveforms
    giving = [n for n in range(1, 17) if waves.at(f"current_{n}", 60) < 0]
    assert (giving, result.warnings) == ([2, 11, 16], ())
    assert result["spread_end"] <= 0.0101


@pytest.mark.parametrize(
    ("settings", "rule"),
    [
        ({"v_cells": (3.7,) * 7 + (4.0,)}, "'diode suits the string'"),
        ({"v_cells": (3.7,) * 12 + (4.0,), "diode": "SR320"}, "'steering_diode suits the string'"),
        ({"lm": 1e-6}, "'lm gives a ramp'"),
        ({"lm": 10e-3}, "'lm gives a ramp'"),
        ({"capacities_ah": (0.01,) * 4}, "Lower t_control"),
        ({"turns_ratio": 1.5}, "'turns ratio suits the string'"),
        ({"turns_ratio": 5.5}, "'turns ratio suits the string'"),
    ],
)
def test_parts_that_do_not_suit_the_string_are_named(run, settings, rule):
    assert any(rule in warning for warning in run(until="time>1s", **settings).warnings)


def test_a_controller_that_chatters_on_the_cells_relaxation_still_ends(run):
    sluggish = LINEAR.updated(capacity_ah=0.1, rc=[{"r": 0.3, "c": 10}])
    result = run(cell=sluggish, v_cells=(3.78, 3.7, 3.75, 3.7), v_hysteresis=0.001, until="time>2min")
    assert result["duration"] == pytest.approx(120)
    assert 8 < len(result.events) <= 120 / 5 + 2


def test_the_load_test_discharges_a_linear_string_exponentially(run):
    result = run(cell=LINEAR, v_cells=(3.9,) * 4, r_load=33, equalize="never", v_empty=3.3)
    ohms = 33 + 4 * 0.05
    assert result["load_time"] == pytest.approx(ohms * 3000 / 4 * np.log(3.9 / 3.3 * 33 / ohms), rel=2e-3)


def test_balancing_first_then_loading_is_the_two_runs_one_after_the_other(run):
    both, balancing = run(**LOAD_TEST), run(v_cells=LOAD_TEST["v_cells"])
    ends = tuple(float(balancing.waveforms[f"voltage_{n}"][-1]) for n in range(1, 5))
    loading = run(v_cells=ends, r_load=33, equalize="never")
    assert names(both)[-2:] == ["balanced", "empty"]
    assert both["balance_time"] == pytest.approx(balancing["balance_time"], rel=2e-3)
    assert both["load_time"] == pytest.approx(loading["load_time"], rel=2e-3)
    assert both["empty_time"] == pytest.approx(both["balance_time"] + both["load_time"], abs=1)


def test_balancing_during_the_load_helps_the_weakest_cell(run):
    weak = {"v_cells": (3.8,) * 4, "capacities_ah": (1, 1, 0.8, 1), "r_load": 100}
    during, never = (run(**weak, equalize=when) for when in ("during", "never"))
    assert names(during)[0] == "balanced" and during["pack_current_mean"] > 0.01
    assert during["load_time"] > 1.1 * never["load_time"]


def test_a_lead_acid_battery_is_refused_since_its_polarisation_would_keep_the_controller_hunting():
    with pytest.raises(chargebench.InputError, match="never settle"):
        chargebench.run("flyback-equalizer", cell="lead-acid-7ah", set={"v_cells": "12.8,12.2,12.2"})
