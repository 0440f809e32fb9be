import numpy as np
import pytest

import chargebench
from circuits.fuzzy_charger.cells import LIR18650
from spice_models.parts.mosfet import IRF540

# Its voltage hardly moves, so the pulses are all alike. Its thermal time constant is 2 s.
STEADY = LIR18650.updated(capacity_ah=1000, soc=0.5, rc=[], thermal={"heat_capacity": 0.1, "rth": 20})


@pytest.mark.parametrize("level", ["averaged", "switching"])
def test_the_cell_warms_as_one_mass_heated_by_the_rms_current(level):
    held = {"pwm": 51, "v_gate": 10}
    waves = chargebench.run("fuzzy-charger", cell=STEADY, level=level, until="time>6s", set=held).waveforms
    pulse = (12 - STEADY.rest_voltage(0.5)) / (3.3 + 0.18 + IRF540.on_resistance(10))
    final_rise = 51 / 255 * pulse**2 * 0.18 * 20
    for start in (1, 3, 5):
        second = np.linspace(start, start + 1)
        expected = np.mean(final_rise * (1 - np.exp(-second / 2)))
        # Each pulse comes at the start of its period, which puts the switching level 27 ms ahead.
        assert waves.between(start, start + 1).mean("temperature") - 25 == pytest.approx(expected, rel=0.02)
    assert waves.between(1, 6).mean("current") == pytest.approx(pulse * 51 / 255, rel=0.005)


def test_both_levels_know_that_an_irf520_on_a_5_volt_gate_limits_the_pulse():
    options = {"set": {"mosfet": "IRF520", "r_series": 1, "pwm": 128}, "until": "time>0.4s"}
    averaged, switching = (
        chargebench.run("fuzzy-charger", level=level, **options).waveforms
        for level in ("averaged", "switching")
    )
    assert switching.maximum("current") < 2.5
    assert averaged.mean("current") == pytest.approx(switching.mean("current"), rel=0.01)


def test_at_v_limit_the_papers_rules_ignore_the_heat_so_stronger_pulses_reach_the_window():
    result = chargebench.run("fuzzy-charger", set={"r_series": 2.2}, until="time>12min")
    (paused,) = result.times("paused")
    before = result.waveforms.between(paused - 20, paused - 1)
    assert before.minimum("temperature") > 44.5
    assert before.mean("sensed") == pytest.approx(4.2, abs=0.03)
    assert before.minimum("pwm") > 150
    assert result.waveforms.at("temperature", result.times("charging")[1]) == pytest.approx(44, abs=0.03)
    assert any("outside the temperature window" in warning for warning in result.warnings)


@pytest.mark.parametrize("level", ["averaged", "switching"])
def test_a_hot_room_gives_no_charge_and_says_why(level):
    result = chargebench.run("fuzzy-charger", level=level, set={"t_ambient": 50})
    assert result.waveforms.maximum("current") < 1e-6
    assert result.metrics.get("charge_time") is None
    assert [event.name for event in result.events] == ["paused"]
    assert any("the room suits the charger" in warning for warning in result.warnings)


def test_a_sensor_that_reads_low_lets_the_cell_get_that_much_hotter():
    settings = {"pwm": 250, "t_ambient": 30, "t_limit": 35, "sensor_error": -0.5}
    result = chargebench.run("fuzzy-charger", set=settings, until="time>10min")
    assert result["temperature_max"] == pytest.approx(35.5, abs=0.03)
