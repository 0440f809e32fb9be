from pathlib import Path

import pytest

import chargebench
from chargebench import GoalError, InputError, SimulationError


def test_800_ma_needs_6_25_ohm_and_e24_has_6_2():
    sized = chargebench.size("pll-charger", "R_charge", {"current_max": "800mA"}, series="e24")
    assert (sized.exact, sized.value) == (pytest.approx(5 / 0.8, rel=2e-5), 6.2)
    assert sized.metrics["current_max"] == pytest.approx(5 / 6.2, rel=1e-6)


def test_lm_for_a_peak_current_is_v_t_over_that_peak():
    options = {"set": {"ideal": True}, "level": "switching"}
    sized = chargebench.size("flyback-equalizer", "Lm", {"primary_current_peak": 2}, **options)
    assert sized.exact == sized.value == pytest.approx(4.14 * 0.45 / 60e3 / 2, rel=2e-3)


def test_the_best_neighbour_is_the_best_in_the_metric_and_not_in_the_value(divider):
    # 15.5 Ω is nearer to 10 Ω than to 22 Ω, but the curve flattens.
    goal = {"v_out": 5 * 15.5 / 25.5}
    sized = chargebench.size(divider, "r_load", goal, series="E3")
    assert (sized.exact, sized.neighbours, sized.value) == (pytest.approx(15.5, rel=1e-4), (10, 22), 22)
    assert chargebench.size(divider, "r_load", goal, series="E3", between=(5, 20)).value == 10


def test_without_a_range_the_search_goes_beyond_its_scan(divider):
    assert chargebench.size(divider, "r_load", {"v_out": 4.9}).exact == pytest.approx(490, rel=1e-3)


def test_the_search_closes_in_on_the_edge_of_the_values_that_run():
    # Above 111 Ω the constant current is under the cut-off, which the circuit refuses.
    sized = chargebench.size("pll-charger", "r_charge", {"current_max": "46mA"})
    assert sized.exact == pytest.approx(5 / 0.046, rel=1e-4)


def test_a_target_of_zero(divider):
    sized = chargebench.size(divider, "v_in", {"v_out": 0}, between="-1:4")
    assert sized.exact == pytest.approx(0, abs=1e-5)


def test_a_target_out_of_reach_gives_the_range_that_can_be_reached():
    with pytest.raises(GoalError, match="from 5 Ω to 20 Ω, it reaches 250 mA to 1 A"):
        chargebench.size("pll-charger", "r_charge", {"current_max": 2}, between="5:20")


def test_a_target_that_is_met_twice_is_not_monotonic(divider):
    with pytest.raises(InputError, match="power is not monotonic in r_load"):
        chargebench.size(divider, "r_load", {"power": 0.5})
    sized = chargebench.size(divider, "r_load", {"power": 0.5}, between=(5, 100))
    assert sized.exact == pytest.approx(15 + 125**0.5, rel=1e-4)
    assert "not monotonic" in sized.warnings[0]


def test_a_saw_tooth_gives_the_solution_nearest_the_present_value_and_warns(divider):
    # The first scan has 10 and 15.9, and so steps over the whole tooth.
    tooth = "v=r_load - (r_load > 11 && r_load < 14 ? 4 : 0)"
    Path(divider).write_text(Path(divider).read_text().replace("v=v_in > 6 ? 3 : 1", tooth))
    sized = chargebench.size(divider, "r_load", {"step": 9}, between=(2.5, 40), set={"r_load": 50})
    assert sized.exact == pytest.approx(13, rel=1e-4)
    assert "step is not monotonic in r_load" in sized.warnings[0]


def test_the_peak_of_a_curve_bounds_what_can_be_reached(divider):
    with pytest.raises(
        GoalError, match=r"to 625 mV\.\nIt is not monotonic: it turns near r_load = (9\.9|10)"
    ):
        chargebench.size(divider, "r_load", {"power": 0.7}, between=(3, 90), set={"r_load": 50})


def test_a_jump_across_the_target_is_no_solution(divider):
    with pytest.raises(GoalError, match="step jumps past 2 V, from 1 V to 3 V, at v_in = 6"):
        chargebench.size(divider, "v_in", {"step": 2})


def test_a_small_step_across_the_target_gets_a_warning(divider):
    Path(divider).write_text(Path(divider).read_text().replace("? 3 : 1", "? 1.01 : 1"))
    sized = chargebench.size(divider, "v_in", {"step": 1.004})
    assert sized.exact == pytest.approx(6, rel=1e-4)
    assert "no nearer to the target than 1 V" in sized.warnings[0]


def test_a_present_value_that_already_meets_the_target_is_kept(divider):
    sized = chargebench.size(divider, "r_load", {"v_out": 1.25}, set={"r_load": 10 / 3})
    assert sized.exact == pytest.approx(10 / 3)


def test_a_metric_that_does_not_depend_on_the_parameter(divider):
    with pytest.raises(GoalError, match="it stays at 1"):
        chargebench.size(divider, "r_load", {"step": 2})
    with pytest.raises(InputError, match="step does not change with r_load"):
        chargebench.size(divider, "r_load", {"step": 1})


def test_a_search_in_which_ngspice_always_fails_keeps_one_runs_files(divider, wrapped_ngspice):
    wrapped_ngspice("exit 1")
    with pytest.raises(SimulationError, match=r"at r_load = 10: (.|\n)*are kept in"):
        chargebench.size(divider, "r_load", {"v_out": 1})
    assert len(list(Path().glob("chargebench-failed-*"))) == 1


@pytest.mark.parametrize(
    ("vary", "target", "more", "message"),
    [
        ("r_charge", {"curent_max": 1}, {}, "Did you mean 'current_max'"),
        ("r_charge", {"current_max": "1 V"}, {}, "its unit is A"),
        ("r_charge", {"current_max": 1, "cc_time": 1}, {}, "exactly one"),
        ("r_charge", {"current_max": 1}, {"between": "20:5"}, "reversed"),
        ("r_charge", {"current_max": 1}, {"between": "5:20:3"}, "FROM:TO"),
        ("r_charge", {"current_max": 1}, {"series": "E25"}, "no series 'E25'"),
        ("r_load", {"current_mean": 1}, {}, "no start for a search"),
    ],
)
def test_bad_input_is_refused_before_any_run(vary, target, more, message, wrapped_ngspice):
    runs = wrapped_ngspice()
    with pytest.raises(InputError, match=message):
        chargebench.size("pll-charger", vary, target, **more)
    assert runs() == 0
