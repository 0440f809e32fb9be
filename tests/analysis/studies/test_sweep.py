import csv
import json
from pathlib import Path

import numpy as np
import pytest

import chargebench
from chargebench import InputError, SimulationError

# ngspice refuses an analysis that ends before it starts, so this stands for a run that it cannot finish.
BREAK_ABOVE_100 = "grep -q 'r_load=[1-9]00' netlist.cir && echo '.tran 1 -1' > netlist.cir"


def test_the_constant_current_is_5_v_over_r_charge():
    sweep = chargebench.sweep("pll-charger", {"R_charge": "5:20:4"})
    assert sweep["current_max"] == pytest.approx(5 / np.array([5, 10, 15, 20]), rel=1e-6)
    assert sweep.points[1] == {
        "parameters": {"r_charge": 10},
        "metrics": chargebench.run("pll-charger").metrics,
    }
    assert sweep.passed
    assert not list(Path().iterdir())


def test_the_flybacks_peak_is_v_t_over_l11_with_ideal_parts():
    lm = np.array([20e-6, 40e-6])
    sweep = chargebench.sweep("flyback-equalizer", {"lm": lm}, set={"ideal": True}, level="switching")
    assert sweep["primary_current_peak"] == pytest.approx(4.14 * 0.45 / 60e3 / lm, rel=0.01)


def test_a_grid_over_a_users_netlist_is_the_same_with_any_number_of_workers(divider):
    vary = {"v_in": [1, 2], "r_load": "10:40:3"}
    one, three = (chargebench.sweep(divider, vary, jobs=jobs) for jobs in (1, 3))
    assert one["v_out"] == pytest.approx(one["v_in"] * one["r_load"] / (10 + one["r_load"]), rel=1e-5)
    assert one.to_dict() == three.to_dict() == json.loads("".join(one.json_lines()))


def test_the_envelopes_own_metrics_can_be_chosen():
    with pytest.raises(InputError, match="Did you mean 'envelope_error'"):
        chargebench.sweep("pll-charger", {"r_charge": [5]}, level="envelope", metrics=["envelope_eror"])


def test_a_refused_point_is_reported_and_the_others_run():
    sweep = chargebench.sweep("pll-charger", {"r_charge": [0, 10, 200]}, csv="out.csv")
    assert ["metrics" in point for point in sweep.points] == [False, True, False]
    assert "must be above 0" in sweep.points[0]["error"]
    assert "i_cutoff" in sweep.points[2]["error"]
    assert (sweep.passed, sweep.exit_status, sweep.warnings[0]) == (False, 1, "2 of 3 points failed.")
    rows = list(csv.DictReader(Path("out.csv").read_text(encoding="utf-8").splitlines()))
    assert [(row["current_max"], bool(row["error"])) for row in rows] == [
        ("", True),
        ("0.5", False),
        ("", True),
    ]


def test_many_failed_runs_leave_the_files_of_the_first_only(divider, wrapped_ngspice):
    wrapped_ngspice(BREAK_ABOVE_100)
    sweep = chargebench.sweep(divider, {"r_load": [10, 100, 200, 300, 400]})
    (folder,) = Path().glob("chargebench-failed-*")
    assert "r_load=100" in (folder / "netlist.cir").read_text()
    assert any(folder.name in warning for warning in sweep.warnings)
    assert (sweep.to_dict()["failed"], sweep.exit_status) == (4, 3)


def test_a_sweep_with_no_point_left_is_an_error(divider, wrapped_ngspice):
    with pytest.raises(InputError, match=r"every point failed.*above 0"):
        chargebench.sweep("pll-charger", {"r_charge": [-1, 0]}, metrics=["cc_time"])
    wrapped_ngspice(BREAK_ABOVE_100)
    with pytest.raises(SimulationError, match="every point failed"):
        chargebench.sweep(divider, {"r_load": [100, 200]})


def test_a_run_that_is_killed_from_outside_gets_a_second_try(divider, wrapped_ngspice, tmp_path):
    runs = wrapped_ngspice(f'mkdir "{tmp_path}/once" 2>/dev/null && kill -9 $$')
    assert chargebench.sweep(divider, {"v_in": [1, 2, 3]}).passed
    assert runs() == 4


def test_a_missing_ngspice_ends_the_sweep(monkeypatch):
    monkeypatch.setenv("CHARGEBENCH_NGSPICE", "no-such-ngspice")
    with pytest.raises(SimulationError, match="not a program"):
        chargebench.sweep("pll-charger", {"r_charge": "5:20:1000"})


def test_a_metric_that_only_some_points_have_is_null_at_the_others():
    sweep = chargebench.sweep("five-stage-charger", {"stages": [2, 3]}, metrics=["stage_time_3"])
    assert [point["metrics"]["stage_time_3"] is None for point in sweep.points] == [True, False]


def test_a_warning_is_told_once_and_stays_with_its_points():
    sweep = chargebench.sweep("pll-charger", {"r_comp": [150, 300], "soc": [0.5, 0.6]})
    assert ["warnings" in point for point in sweep.points] == [False, False, True, True]
    (warning,) = sweep.warnings
    assert warning.startswith("at r_comp = 300 Ω, soc = 0.5 and 1 more: the rule")


@pytest.mark.parametrize(
    ("vary", "more", "message"),
    [
        ({"r_chrage": [1]}, {}, "Did you mean 'r_charge'"),
        ({}, {}, "nothing to vary"),
        ({"r_charge": [5]}, {"metrics": ["curent_max"]}, "Did you mean 'current_max'"),
        ({"r_charge": [5]}, {"metrics": ["current_mean"]}, "Use --level switching"),
        ({"r_charge": [5]}, {"signals": ["voltag"]}, "Did you mean 'voltage'"),
        ({"r_charge": [5]}, {"signals": ["vco"], "level": "envelope"}, "no signal 'vco'"),
        ({"r_charge": "5:20:41"}, {"signals": ["voltage"]}, "limit is 40"),
        ({"r_charge": [5]}, {"jobs": 0}, "at least 1"),
        ({"r_charge": [5]}, {"csv": "nowhere/out.csv"}, "no folder"),
        ({"r_charge": [5]}, {"plot": "out.bmp"}, "must end in"),
    ],
)
def test_bad_input_is_refused_before_any_run(vary, more, message, wrapped_ngspice):
    runs = wrapped_ngspice()
    with pytest.raises(InputError, match=message):
        chargebench.sweep("pll-charger", vary, **more)
    assert runs() == 0


def test_text_in_the_csv_stays_text(divider):
    sweep = chargebench.sweep(divider, {"v_in": [-1, 1]})
    sweep.outcomes.errors[1] = InputError('=1+1, "and"\nmore')
    sweep.write_csv("out.csv")
    with Path("out.csv").open(newline="") as file:
        first, second = csv.DictReader(file)
    assert (first["v_in"], second["error"]) == ("-1.0", '\'=1+1, "and"\nmore')
