"""Comparisons find no error where there is none, and find one that was put there."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import lsim

import chargebench
from analysis.compare.replay import replay
from analysis.logs.drive import drive_of
from analysis.logs.log import Log

LOG = Path(__file__).parents[3] / "examples/logs/cell-log.csv"
RC_FILTER = """* A square wave into an RC filter
.param duty=0.3
Vclock in 0 PULSE(0 5 0 10n 10n {duty*10u - 10n} 10u)
R1 in out 1k
C1 out 0 2n
.tran 20n 200u
"""


@pytest.fixture(scope="module")
def true_cell():
    """The cell that the example log was made of."""
    plain = chargebench.fit(chemistry="LCO", capacity=1, r0=0.12).cell
    return plain.updated(rc=[{"r": 0.05, "c": 1200}])


def test_a_replay_in_several_runs_agrees_with_a_linear_system(cell):
    time = np.arange(3000.0)
    current = 0.6 * np.sin(time / 4) + 0.5 * np.sin(time / 17)
    # Above half the curve is a line of 0.8 V, so the cell is a capacitor in series with R0 and its pair.
    system = (np.diag([0, -1 / 30]), [[0.8 / 3240], [1 / 600]], [[1, 1]], [[0.15]])
    expected = 4.0 + lsim(system, current, time)[1]
    drive = drive_of(Log(Path("drive"), time, expected, current))
    assert len(drive.time) > 2000
    run = replay(cell, drive, 0.75)
    assert np.interp(time, run.time, run["voltage"]) == pytest.approx(expected, abs=3e-4)


def test_a_noisy_current_becomes_few_lines_with_the_same_charge():
    time = np.arange(50_000.0)
    current = np.where(time % 10_000 < 5000, 1.0, 0.0) + np.random.default_rng(1).normal(0, 0.01, len(time))
    log = Log(Path("noisy"), time, 0 * time, current)
    drive = drive_of(log)
    assert len(drive.time) < 50
    assert np.trapezoid(drive.current, drive.time) / 3600 == pytest.approx(log.charge[-1], rel=1e-6)


def test_the_true_cell_leaves_only_the_noise(true_cell):
    result = chargebench.compare(true_cell, LOG)
    assert result["voltage_rmse"] == pytest.approx(0.001, rel=0.15)
    assert result["time_simulated"] == pytest.approx(result["time_measured"], rel=0.003)
    assert result["charge_error_ah"] == pytest.approx(0, abs=0.001)


def test_a_wrong_resistance_shows_as_current_times_resistance(true_cell):
    result = chargebench.compare(true_cell, LOG, set={"r0": 0.22}, end="100min")
    assert result["voltage_error_mean"] == pytest.approx(0.5 * 0.1 * 5880 / 6000, rel=0.02)
    assert result["time_error"] < 0 > result["charge_error_ah"]


def test_a_discharge_of_a_string_runs_again_to_its_last_voltage(cell):
    time = np.arange(0, 3000, 10.0)
    drop = 0.9 * (0.15 + 0.05 * (1 - np.exp(-time / 30)))
    voltage = 3 * (np.interp(1 - time / 3600, cell.ocv.soc, cell.ocv.voltage) - drop)
    np.savetxt("log.txt", np.c_[time, voltage, 0 * time - 0.9], header="t/s U/V I/A")
    result = chargebench.compare(cell, "log.txt", set={"capacity_ah": 0.99})
    assert "3 cells in series" in result.notes[0]
    assert result["time_simulated"] == pytest.approx(1.1 * 2990, rel=0.002)


def test_a_cell_that_starts_past_the_log_s_limit_takes_no_time(cell):
    Path("log.csv").write_text("t/s,U/V,I/A\n0,3.7,0\n60,3.7,0\n61,3.71,1\n120,3.72,1\n180,3.73,1\n")
    assert chargebench.compare(cell, "log.csv")["time_simulated"] < 0.1


def test_a_start_that_is_given_and_wrong_is_warned_of(true_cell):
    result = chargebench.compare(true_cell, LOG, set={"SOC": 0.3})
    assert "beyond its curve" in result.warnings[0]


def test_a_charger_starts_where_the_log_does(true_cell):
    chargebench.run("cc-cv", cell=true_cell, set={"soc": 0.4}, csv="run.csv")
    same = chargebench.compare("cc-cv", "run.csv", cell=true_cell, time="time:s")
    assert "starts at 40.0%" in same.notes[-1]
    assert same["voltage_rmse"] < 0.001
    assert same["time_simulated"] == pytest.approx(same["time_measured"], rel=0.002)
    faster = chargebench.compare("cc-cv", "run.csv", cell=true_cell, set={"i_charge": 0.6})
    assert faster["time_error"] < -300
    assert faster["charge_error_ah"] == pytest.approx(0, abs=0.002)


def test_a_netlist_charges_until_the_log_s_last_current(true_cell):
    Path("linear.cir").write_text(
        "* CC-CV\nBcharger 0 bat I=min(0.5, 500*(4.2-v(bat)))\nCout bat 0 1u\n"
        "Vbat bat 0 DC 3.7\n.tran 1u 200u\n"
    )
    result = chargebench.compare("linear.cir", LOG, cell=true_cell, battery="Vbat", period="10us")
    assert result["voltage_rmse"] < 0.003
    assert result["time_simulated"] == pytest.approx(result["time_measured"], rel=0.01)


@pytest.fixture
def capture():
    """The filter's settled output in closed form, with noise, triggered 1.7 µs after a rising edge."""
    time = np.arange(-600, 600) * 2.5e-8
    phase = (time + 1.7e-6) % 1e-5
    peak = 5 * (1 - np.exp(-1.5)) / (1 - np.exp(-5))
    rising = 5 + (peak * np.exp(-3.5) - 5) * np.exp(-phase / 2e-6)
    output = np.where(phase < 3e-6, rising, peak * np.exp((3e-6 - phase) / 2e-6))
    output += np.random.default_rng(1).normal(0, 0.02, len(time))
    np.savetxt("scope.csv", np.c_[time, output, (5 * (phase < 3e-6) - output) / 10], header="TIME CH1 CH2")
    Path("filter.cir").write_text(RC_FILTER)
    return "scope.csv"


def test_a_capture_is_aligned_with_the_signal_that_it_shows(capture):
    result = chargebench.compare("filter.cir", capture)
    assert result.title.startswith("v(out)")
    assert result["time_shift"] % 1e-5 == pytest.approx(1.705e-6, abs=5e-9)
    assert result["voltage_rmse"] == pytest.approx(0.02, rel=0.1)
    assert result["frequency_measured"] == pytest.approx(1e5, rel=0.003)


def test_a_wrong_duty_shows_in_the_mean(capture):
    result = chargebench.compare("filter.cir", capture, signal="V(OUT)", set={"duty": 0.4})
    assert result["mean_error"] == pytest.approx(0.5, abs=0.01)


def test_a_current_probe(capture):
    result = chargebench.compare(
        "filter.cir", capture, signal="i(vclock)", current="CH2:10mA", sign="discharge"
    )
    assert result["correlation"] > 0.98
    with pytest.raises(chargebench.InputError, match="--current CH1:10A"):
        chargebench.compare("filter.cir", capture, signal="i(vclock)")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("li-ion-1000", "scope.csv"), "is a scope capture"),
        (("li-ion-1000", LOG, "--level", "averaged"), "--level is for a circuit"),
        (("filter.cir", LOG), "--battery"),
        (("filter.cir", "scope.csv", "--signal", "v(ot)"), "Did you mean 'v(out)'"),
        (("cc-cv", LOG, "--start", "9000"), "holds no charge"),
        (("cc-cv", LOG, "--voltage", "4:3V"), "does not suit the cell"),
        (("cc-cv", LOG, "--set", "cells=3", "--set", "v_limit=12.6"), "is empty at 8.4 V"),
        (("cc-cv", "scope.csv", "--csv", "scope.csv"), "is one of the inputs"),
    ],
)
def test_what_cannot_be_compared_is_refused(command, capture, arguments, message):
    status, output, errors = command("compare", *arguments)
    assert (status, output) == (2, "")
    assert message in errors


def test_the_three_commands_in_turn(command):
    status, output, _ = command("log", LOG, "--json", "--csv", "clean.csv", "--plot", "log.png")
    read = json.loads(output)
    assert (status, read["columns"]["voltage"]["name"], read["steps"][2]["kind"]) == (0, "Voltage (V)", "CV")
    assert "capacity_ah" in command("fit", "clean.csv", "-o", "cell.toml", "--plot", "fit.png")[1]
    status, output, errors = command(
        "compare", "cell.toml", LOG, "--json", "--plot", "both.png", "--csv", "both.csv"
    )
    assert (status, errors) == (0, "")
    assert json.loads(output)["metrics"]["voltage_rmse"] < 0.002
    assert Path("both.csv").read_text().startswith("time,voltage_measured,voltage_simulated\n")
    assert all(Path(name).stat().st_size > 10_000 for name in ("log.png", "fit.png", "both.png"))
