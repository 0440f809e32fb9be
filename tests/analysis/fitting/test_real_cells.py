"""Real cells: a fit holds for its own log, and predicts a run that it did not see."""

import pytest

import chargebench

PULSES, CYCLES = "leaf-bitrode-pulses.csv", "leaf-bitrode-1c.csv"


@pytest.mark.parametrize(("seen", "unseen"), [(PULSES, CYCLES), (CYCLES, PULSES)])
def test_the_leaf_cell_predicts_its_other_run(shared, seen, unseen):
    fit = chargebench.fit(shared / "data/logs" / seen)
    assert fit["rmse"] < 0.03
    assert fit["capacity_ah"] == pytest.approx(31, rel=0.02)
    other = chargebench.compare(fit.cell, shared / "data/logs" / unseen)
    assert other["voltage_rmse"] < 0.04
    assert other["time_simulated"] == pytest.approx(other["time_measured"], rel=0.05)


@pytest.mark.parametrize(
    "name", ["maccor.070", "arbin-fast-charge.csv", "basytec.txt", "biologic.txt", "icharger-storage.txt"]
)
def test_a_part_of_a_cell_s_range_fits_and_says_that_it_is_a_part(shared, name):
    fit = chargebench.fit(shared / "data/logs" / name)
    assert fit["rmse"] < 0.03
    assert "--capacity" in " ".join(fit.warnings)


def test_a_graphite_half_cell_fits_although_its_chemistry_is_unknown(shared):
    fit = chargebench.fit(shared / "data/logs/arbin.xlsx")
    assert fit["rmse"] < 0.03
    assert "no known chemistry" in fit.warnings[0]


def test_a_cc_cv_charge_without_a_rest_does_not_show_r0(shared):
    fit = chargebench.fit(shared / "data/logs" / PULSES, end=11844)
    assert fit.metrics["r0"] is None
    assert "cannot show R0" in fit.warnings[1]
