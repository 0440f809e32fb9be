"""Whole CC-CV charges against an independent solution of the same equations."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import chargebench
from spice_models.cells.thevenin import TheveninCell


def solved(cell, current, cutoff, limit, compensation=0.0):
    """CC time and total time. The state is the state of charge, and then each pair's voltage."""
    r, c = (np.array([getattr(pair, name) for pair in cell.rc]) for name in "rc")
    socs, volts = cell.ocv.soc, cell.ocv.voltage
    end_slope = (volts[-1] - volts[-2]) / (socs[-1] - socs[-2])

    def holding(state):
        ocv = np.interp(state[0], socs, volts) + end_slope * max(state[0] - socs[-1], 0)
        return (limit - ocv - state[1:].sum()) / (cell.r0 - compensation)

    def phase(amps, threshold, start, state):
        def ends(_, state):
            return holding(state) - threshold

        def slopes(_, state):
            return [amps(state) / 3600 / cell.capacity_ah, *(amps(state) / c - state[1:] / (r * c))]

        ends.terminal = True
        done = solve_ivp(slopes, (start, 1e8), state, "LSODA", events=ends, rtol=1e-9, atol=1e-12)
        return done.t[-1], done.y[:, -1]

    cc_time, state = phase(lambda _: current, current, 0, np.array([cell.soc, *[0.0] * len(r)]))
    return cc_time, phase(holding, cutoff, cc_time, state)[0]


@st.composite
def charges(draw):
    """Resistances are drawn as drops at the charge current, so that every charge starts in CC."""
    capacity = draw(st.floats(0.1, 30))
    current = capacity * draw(st.floats(0.1, 2))
    pairs = draw(st.lists(st.tuples(st.floats(0.005, 0.08), st.floats(1, 3000)), max_size=3))
    cell = TheveninCell(
        capacity_ah=capacity,
        r0=draw(st.floats(0.02, 0.2)) / current,
        soc=draw(st.floats(0, 0.45)),
        rc=[{"r": drop / current, "c": tau * current / drop} for drop, tau in pairs],
        ocv={"soc": [0, 0.1, 0.5, 0.9, 1], "voltage": [3, 3.5, 3.7, draw(st.floats(3.9, 4.1)), 4.2]},
    )
    return cell, current, current * draw(st.floats(0.02, 0.5)), draw(st.floats(4.1, 4.25))


@settings(max_examples=40)
@given(charges(), st.floats(0, 0.98))
def test_the_pll_charger_agrees_within_0_2_percent(charge, share):
    cell, current, cutoff, limit = charge
    r_charge, compensation = 5 / current, share * cell.r0
    values = {
        "r_charge": r_charge,
        "r_comp": 10e3 * compensation / r_charge,
        "i_cutoff": cutoff,
        "v_limit": limit,
    }
    run = chargebench.run("pll-charger", cell=cell, set=values)
    expected = solved(cell, current, cutoff, limit, compensation)
    assert (run["cc_time"], run["charge_time"]) == pytest.approx(expected, rel=2e-3)


@settings(max_examples=20)
@given(charges())
def test_the_cc_cv_charger_agrees_within_0_2_percent(charge):
    cell, current, cutoff, limit = charge
    values = {"i_charge": current, "i_cutoff": cutoff, "v_limit": limit, "v_supply": 6, "precharge_below": 0}
    run = chargebench.run("cc-cv", cell=cell, set=values | {"t_safety": "100h"})
    assert (run["cc_time"], run["charge_time"]) == pytest.approx(
        solved(cell, current, cutoff, limit), rel=2e-3
    )
