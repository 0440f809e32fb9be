import numpy as np
import pytest

from chargebench import flyback

MODE_1 = (3.9, 4.0, 3.74, 3.79)


def cell_currents(result, count):
    return [result[f"current_mean_{n}"] for n in range(1, count + 1)]


@pytest.mark.parametrize(
    ("v_cells", "order"),
    [
        ((3.7, 4.1, 4.0, 3.9), (4, 3, 2)),
        ((4.1, 3.7, 3.9, 4.0), (3, 4, 1)),
        ((4.0, 3.9, 4.1, 3.7), (2, 1, 3)),
        ((4.0, 3.7, 4.0, 3.7), (1, 3)),
        ((3.7, 3.715, 3.7, 3.7), (2,)),
        ((3.9, 4.1, 3.6, 3.8, 4.0), (1, 5, 2)),
    ],
)
def test_ideal_parts_take_from_each_cell_what_its_slot_should(run, v_cells, order):
    result = run("switching", v_cells=v_cells, ideal=True)
    arguments = ([v_cells[n - 1] for n in order], 44.4e-6, 0.45, 60e3 / len(order))
    taken = dict(zip(order, flyback.mean_currents(*arguments), strict=True))
    returned = sum(v_cells[n - 1] * amps for n, amps in taken.items()) / sum(v_cells)
    assert result["primary_current_peak"] == pytest.approx(flyback.peak_currents(*arguments)[-1], rel=3e-3)
    expected = [returned - taken.get(n, 0) for n in range(1, len(v_cells) + 1)]
    assert cell_currents(result, len(v_cells)) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("level", ["switching", "averaged"])
def test_ideal_peak_and_dcm_margin_are_the_closed_forms(run, level):
    result = run(level, "time>1s" if level == "averaged" else None, ideal=True, lm=30e-6, duty=0.3)
    assert result["primary_current_peak"] == pytest.approx(4.14 * 5e-6 / 30e-6, rel=2e-3)
    assert result["dcm_margin"] == pytest.approx(flyback.dcm_margin([4.14], 15.14, 0.3), abs=0.015)
    assert result["efficiency"] == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(
    "settings",
    [
        {"v_cells": (3.7, 4.1, 4.0, 3.9), "dead_time": 5e-7},
        {"v_cells": (3.67, 4.07, 4.02, 3.74, 3.87, 3.85, 3.96, 4.03), "turns_ratio": 6, "diode": "SR320"},
        {"resistances": (0.3, 0.1, 0.2, 0.02), "r_primary": 0.3, "steering_diode": "SR310"},
        {"c_snubber": 0},
        {"c_diode_snubber": 1e-9},
        {"duty": 0.53},
        {"r_load": 33, "equalize": "during"},
    ],
    ids=lambda settings: list(settings)[-1],
)
def test_the_levels_agree_on_every_cell_whatever_the_parts(run, settings):
    switching, averaged = run("switching", **settings), run("averaged", "time>1s", **settings)
    count = len(switching.parameters["v_cells"])
    means = [averaged.waveforms.mean(f"current_{n}") for n in range(1, count + 1)]
    assert means == pytest.approx(cell_currents(switching, count), rel=0.05, abs=3e-3)
    assert averaged["efficiency"] == pytest.approx(switching["efficiency"], abs=0.02)
    for metric in ("primary_current_peak", "drain_voltage_peak"):
        assert averaged[metric] == pytest.approx(switching[metric], rel=0.05)


def test_with_three_cells_the_clamp_gives_the_middle_one_much_of_the_energy(run):
    for result in (
        run("switching", v_cells=(4.1, 3.7, 3.7)),
        run("averaged", "time>1s", v_cells=(4.1, 3.7, 3.7)),
    ):
        middle, top = (result.waveforms.between(-2 / 60e3).mean(f"current_{n}") for n in (2, 3))
        assert middle > 1.3 * top > 0


def test_out_of_dcm_the_current_climbs_and_both_levels_say_so(run):
    switching, averaged = run("switching", duty=0.62), run("averaged", "time>1s", duty=0.62)
    assert switching.waveforms.between(-30e-6).minimum("magnetizing_current") > 0.5
    assert switching["primary_current_peak"] > 2 * averaged["primary_current_peak"]
    for result in (switching, averaged):
        assert any("leaves DCM" in warning for warning in result.warnings)


def test_a_saturated_core_lets_the_current_run_away(run):
    sound, saturated = run("switching"), run("switching", i_sat=0.5)
    assert saturated["primary_current_peak"] > 2.5 * sound["primary_current_peak"]
    assert any("core saturation" in warning for warning in saturated.warnings)
    assert sound.warnings == ()


def test_overlapping_gates_put_several_cells_across_the_primary(run):
    def time_above_one_cell(result):
        waves = result.waveforms.between(-50e-6)
        return np.trapezoid((waves["primary_voltage"] > 8).astype(float), waves.time)

    overlapping = run("switching", v_cells=MODE_1, dead_time=-300e-9)
    assert time_above_one_cell(overlapping) > 250e-9
    assert time_above_one_cell(run("switching", v_cells=MODE_1)) == 0
    assert any("gate overlap" in warning for warning in overlapping.warnings)


def test_a_balanced_string_does_not_switch(run):
    result = run("switching", v_cells=(3.7, 3.7, 3.71, 3.7))
    assert cell_currents(result, 4) == pytest.approx([0] * 4, abs=1e-4)
    assert result.metrics["efficiency"] is None
    assert "already balanced" in result.warnings[0]
