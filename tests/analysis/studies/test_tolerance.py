import math
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import chargebench
from analysis.studies.parts import plan_runs, read_parts
from analysis.studies.statistics import yield_interval
from chargebench import InputError

DESIGN = """
circuit = "pll-charger"
[tolerance]
R_charge = "10%"
[limits]
current_max = { max = "525 mA" }
"""


def design(text=DESIGN):
    Path("design.toml").write_text(text)
    return "design.toml"


def draws(parts, runs, seed=0, distribution="uniform", circuit="pll-charger"):
    plan = plan_runs(read_parts(chargebench.load(circuit), parts), runs, seed, distribution, False)
    return [plan[n] for n in range(runs)]


def test_the_spread_and_the_yield_are_those_of_one_over_r():
    study = chargebench.tolerance(design(), runs=100, seed=1)
    currents, spread = 5 / study["r_charge"], study.metrics["current_max"]
    sample = (0.5, currents.mean(), currents.std(ddof=1), currents.min(), currents.max(), 100)
    assert tuple(spread.values()) == pytest.approx(sample, rel=1e-6)
    # With R uniform from a to b, 1/R has the mean ln(b/a) / (b - a), and the mean square 1 / (a b).
    mean = 5 * math.log(11 / 9) / 2
    std = math.sqrt(25 / 99 - mean**2)
    assert spread["mean"] == pytest.approx(mean, abs=3 * std / 10)
    assert spread["std"] == pytest.approx(std, rel=3 * math.sqrt(0.2 / 100))
    low, high = study.yield_interval
    assert study.yield_ == np.mean(currents <= 0.525)
    assert low < (11 - 5 / 0.525) / 2 < high
    assert (study.passed, study.exit_status) == (False, 1)


def test_the_corners_give_the_extremes_and_rank_the_parts():
    study = chargebench.tolerance(design(), {"v_logic": "100mV"}, worst_case=True, min_yield="50%")
    spread, (first, second) = study.metrics["current_max"], study.effects["current_max"]
    assert (spread["min"], spread["max"]) == pytest.approx((4.9 / 11, 5.1 / 9), rel=1e-6)
    assert (first["part"], first["effect"]) == ("r_charge", pytest.approx((5 / 11 - 5 / 9) / 2, rel=1e-4))
    assert (second["part"], second["effect"]) == (
        "v_logic",
        pytest.approx((0.1 / 11 + 0.1 / 9) / 2, rel=1e-4),
    )
    assert (study.runs, study.yield_, study.yield_interval, study.passed) == (4, 0.5, None, True)
    corners = next(table for table in study.tables() if table.title == "Corners")
    assert ("current_max", "r_charge high, v_logic low", "r_charge low, v_logic high") in corners.rows


def test_random_draws_rank_the_parts_by_their_share_of_the_variance(divider):
    # v_out moves by all of a change in v_in, and by half of one in either resistor.
    study = chargebench.tolerance(divider, {"v_in": "1%", "r_load": "4%", "stop": "10%"}, runs=20)
    ranked = study.effects["v_out"]
    assert [each["part"] for each in ranked] == ["r_load", "v_in", "stop"]
    assert [each["effect"] for each in ranked] == pytest.approx([0.05, 0.025, 0], abs=1e-3)
    assert [each["share"] for each in ranked] == pytest.approx([0.8, 0.2, 0], abs=0.02)
    assert (study.effects["step"], study.yield_, study.passed) == ([], None, True)


def test_a_seed_gives_one_result_with_any_number_of_workers(divider):
    one, three, other = (
        chargebench.tolerance(divider, {"r_load": "5%"}, runs=6, seed=seed, jobs=jobs).to_dict()
        for seed, jobs in ((7, 1), (7, 3), (8, 3))
    )
    assert one == three
    assert one["metrics"] != other["metrics"]


def test_more_runs_or_another_part_leave_the_draws_alone():
    alone, together = draws({"r_charge": "5%"}, 5), draws({"v_limit": "1%", "r_charge": "5%"}, 9)
    assert [run["r_charge"] for run in alone] == [run["r_charge"] for run in together[:5]]


@pytest.mark.parametrize(
    ("distribution", "law"), [("uniform", stats.uniform(9, 2)), ("normal", stats.truncnorm(-3, 3, 10, 1 / 3))]
)
def test_draws_follow_their_distribution_and_are_independent(distribution, law):
    runs = draws({"r_charge": "±10%", "r_comp": "1 Ohm"}, 4000, distribution=distribution)
    r_charge, r_comp = np.array([list(run.values()) for run in runs]).T
    assert stats.kstest(r_charge, law.cdf).pvalue > 0.01
    assert 9 <= r_charge.min() < r_charge.max() <= 11
    assert abs(np.corrcoef(r_charge, r_comp)[0, 1]) < 3 / math.sqrt(4000)


def test_each_item_of_a_list_is_a_part_of_its_own():
    (run,) = draws({"v_cells": "10mV"}, 1, circuit="flyback-equalizer")
    offsets = np.subtract(run["v_cells"], (4.14, 3.66, 3.67, 3.67))
    assert len(set(offsets.round(6))) == 4
    assert np.abs(offsets).max() <= 0.01


@pytest.mark.parametrize(("passes", "runs"), [(0, 10), (7, 10), (200, 200)])
def test_the_yields_interval_is_clopper_pearsons(passes, runs):
    assert yield_interval(passes, runs) == pytest.approx(tuple(stats.binomtest(passes, runs).proportion_ci()))


def test_a_run_that_fails_counts_against_the_yield():
    study = chargebench.tolerance(design(), set={"r_charge": 110}, worst_case=True)
    assert (study.yield_, study.metrics["current_max"]["count"]) == (0.5, 1)
    assert [row["meets_limits"] for row in study.rows()] == [True, False]


def test_corners_that_miss_a_peak_say_so(divider):
    study = chargebench.tolerance(divider, {"r_load": "50%"}, worst_case=True)
    assert [warning.split(":")[0] for warning in study.warnings] == ["power is not monotonic here"]


def test_a_limit_of_another_level_is_left_out_with_a_warning():
    study = chargebench.tolerance(design(DESIGN + "current_mean = { max = 1 }"), worst_case=True)
    assert list(study.to_dict()["limits"]) == ["current_max"]
    assert "the yield leaves out the limit on current_mean, which needs --level switching." in study.warnings


@pytest.mark.parametrize(
    ("parts", "more", "message"),
    [
        ({"r_charge": "0%"}, {}, "no part has a tolerance"),
        ({"r_chrage": "5%"}, {}, "Did you mean 'r_charge'"),
        ({"r_charge": 0.05}, {}, "a share or an amount"),
        ({"r_charge": "-5%"}, {}, "leave out the sign"),
        ({"r_charge": "100%"}, {}, "too wide"),
        ({"r_charge": "5 V"}, {}, "its unit is Ohm"),
        ({"r_load": "5%"}, {}, "--set first"),
        ({"r_comp": "5%"}, {"set": {"r_comp": 0}}, "as an amount"),
        ({}, {"runs": 0}, "at least 1"),
        ({}, {"runs": 1_000_001}, "limit is a million"),
        ({}, {"runs": 5, "worst_case": True}, "no --runs"),
        ({}, {"distribution": "gauss"}, "Choose from: uniform, normal"),
        ({}, {"min_yield": 99}, "from 0 to 100%"),
        ({}, {"metrics": ["charge_tme"]}, "Did you mean 'charge_time'"),
    ],
)
def test_bad_input_is_refused_before_any_run(parts, more, message, wrapped_ngspice):
    runs = wrapped_ngspice()
    with pytest.raises(InputError, match=message):
        chargebench.tolerance(design(), parts, **more)
    assert runs() == 0
