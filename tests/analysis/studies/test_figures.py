import numpy as np
import pytest

import chargebench


def test_a_curve_is_drawn_in_order_with_its_units_and_its_failed_points():
    sweep = chargebench.sweep(
        "pll-charger", {"r_charge": [20, 200, 10]}, metrics=["current_max"], plot="a.svg"
    )
    (axes,) = sweep.figure().axes
    curve, missing = axes.lines
    np.testing.assert_allclose(curve.get_xydata(), [(10, 500), (20, 250), (200, np.nan)])
    assert list(missing.get_xdata()) == [200]
    assert (axes.get_xlabel(), axes.get_ylabel(), axes.get_xscale()) == (
        "r_charge (Ω)",
        "current_max (mA)",
        "log",
    )


def test_two_parameters_give_a_heat_map_with_the_first_across(divider):
    sweep = chargebench.sweep(
        divider, {"v_in": [4, 2, 1], "r_load": [10, 30]}, metrics=["v_out"], plot="a.png"
    )
    axes = sweep.figure().axes[0]
    np.testing.assert_allclose(axes.images[0].get_array(), [[0.5, 1, 2], [0.75, 1.5, 3]])
    assert [label.get_text() for label in axes.get_xticklabels()] == ["1", "2", "4"]


def test_three_parameters_give_a_family_of_curves(divider):
    vary = {"v_in": [1, 2], "r_load": [10, 30], "r_source": [10, 30]}
    (axes,) = chargebench.sweep(divider, vary, metrics=["v_out"]).figure().axes
    curves = {line.get_label(): list(line.get_ydata()) for line in axes.lines}
    assert (len(curves), curves["r_load = 30, r_source = 10"]) == (4, [0.75, 1.5])


def test_signals_are_overlaid():
    (axes,) = chargebench.sweep("pll-charger", {"r_charge": [5, 10]}, signals=["Current"]).figure().axes
    peaks = {line.get_label(): max(line.get_ydata()) for line in axes.lines}
    assert peaks == pytest.approx({"r_charge = 5 Ω": 1, "r_charge = 10 Ω": 0.5})


def test_a_histogram_holds_every_run_beside_the_parts_effects(divider):
    study = chargebench.tolerance(divider, {"v_in": "5%", "r_load": "1%"}, runs=8, metrics=["v_out", "step"])
    histogram, effects, constant, _ = study.figure().axes
    assert [sum(bar.get_height() for bar in axes.patches) for axes in (histogram, constant)] == [8, 8]
    assert [label.get_text() for label in effects.get_yticklabels()] == ["r_load", "v_in"]


def test_a_search_shows_its_target_and_its_result(divider):
    _, target, chosen = chargebench.size(divider, "v_in", {"v_out": 2}).figure().axes[0].lines
    assert (target.get_ydata()[0], *chosen.get_xydata()[0]) == pytest.approx((2, 4, 2), rel=1e-4)
