"""A spike of current is real only if the voltage follows it."""

import numpy as np
import pytest

import chargebench


def write(row, amperes, *, real=False, rests=True):
    time = 5.0 * np.arange(1200)
    current = np.where((time >= 300) & (time < 5400) | (not rests), 0.5, 0)
    logged = current.copy()
    logged[row] = amperes
    flowing = logged if real else current
    voltage = 3.5 + np.cumsum(flowing) / 900 + 0.15 * flowing + np.random.default_rng(1).normal(0, 1e-3, 1200)
    np.savetxt("log.csv", np.c_[time, voltage, logged], "%.3f", ",", header="t/s,U/V,I/A", comments="")
    return "log.csv"


@pytest.mark.parametrize(
    ("row", "amperes", "rests"),
    [(400, 0, True), (60, 65.535, True), (20, -3.2, True), (1199, 9, True), (400, 3.2, False)],
)
def test_a_glitch_is_named_and_adds_no_charge(row, amperes, rests):
    log = chargebench.log(write(row, amperes, rests=rests))
    assert f"one row at line {row + 2} " in " ".join(log.warnings)
    assert log["charge_in_ah"] == pytest.approx(0.5 * (5100 if rests else 5995) / 3600, rel=1e-4)
    assert log["charge_out_ah"] == 0


@pytest.mark.parametrize("rests", [True, False])
def test_a_pulse_that_the_voltage_follows_stays(rests):
    log = chargebench.log(write(400, 3.2, real=True, rests=rests))
    assert log["current_max"] == 3.2
    assert not log.warnings


@pytest.mark.parametrize("real", [True, False])
def test_neither_spoils_r0(real):
    fit = chargebench.fit(write(400, 3.2, real=real))
    assert fit["r0"] == pytest.approx(0.15, rel=0.03)
    assert ("line 402" in " ".join(fit.warnings)) != real
