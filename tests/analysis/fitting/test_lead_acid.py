"""A lead-acid file is of the whole battery, which is what its chargers take."""

import numpy as np
import pytest

import chargebench
from spice_models.cells.chemistries import CHEMISTRIES

DATASHEET = {"chemistry": "lead-acid", "capacity": "7Ah", "r0": "25mOhm"}


def write_charge():
    current = np.r_[np.zeros(30), np.full(1800, 1.4), np.zeros(30)]
    soc, ocv = np.cumsum(current) * 10 / 3600 / 7, CHEMISTRIES["lead-acid"].ocv
    voltage = 6 * np.interp(soc - current * 5 / 3600 / 7, ocv.soc, ocv.voltage) + 0.1 * current
    rows = np.c_[10 * np.arange(len(soc)), voltage, current]
    np.savetxt("log.csv", rows, "%.4f", ",", header="t/s,U/V,I/A", comments="")
    return "log.csv"


def assert_chargers_fill(path):
    for circuit, settings in (("chopper-charger", {}), ("cc-cv", {"v_limit": 14.2, "i_charge": 1.4})):
        run = chargebench.run(circuit, cell=path, set=settings)
        assert run["charge_time"] and run["soc_end"] > 0.95


@pytest.mark.parametrize(("cells", "count"), [(None, 6), (6, 6), (3, 3), (1, 1)])
def test_a_datasheet_is_of_the_battery(cells, count):
    fit = chargebench.fit(**DATASHEET, cells=cells)
    assert [fit["r0"], fit.cell.full_voltage(), fit.cell.v_min] == pytest.approx(
        [0.025, 2.4 * count, 1.75 * count]
    )
    assert f"battery of {count} cell" in fit.tables()[0].title


def test_chargers_fill_a_datasheet_s_battery():
    chargebench.fit(**DATASHEET, output="battery.toml")
    assert_chargers_fill("battery.toml")


@pytest.mark.parametrize("known", [{}, {"cells": 6}, {"chemistry": "lead-acid", "cells": 6}])
def test_a_log_is_of_the_battery(known):
    fit = chargebench.fit(write_charge(), **known, output="battery.toml")
    assert [fit["r0"], fit["capacity_ah"]] == pytest.approx([0.1, 7], rel=0.05)
    assert "battery of 6 cells" in fit.cell.source
    assert "--cells" not in " ".join(fit.warnings)
    if not known:
        assert_chargers_fill("battery.toml")
