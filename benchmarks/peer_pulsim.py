"""The flyback equalizer's steady state with one high cell, against 1000 cycles of a like converter in pulsim.

pulsim's converter has the same transformer, snubber, duty and frequency. Its switch and diodes are straight
lines through the parts' datasheet figures, and its cells are sources with a resistance.
"""

import numpy as np

import chargebench
from benchmarks.timing import side_by_side
from circuits.flyback_equalizer.circuit import FlybackEqualizer

P = FlybackEqualizer()
CYCLES = 1000
R_SWITCH, V_DIODE, R_DIODE = 0.077, 0.3, 0.075


def ours() -> float:
    return chargebench.run(P, level="switching")["pack_current_mean"]


def theirs(steps: int) -> float:
    import pulsim

    r_cell = P.default_cell().r0
    b = pulsim.CircuitBuilder()
    b.add_switch("switch", "drain", "gnd", 1 / R_SWITCH, 1e-7)
    b.add_voltage_source("cell", "cell", "gnd", max(P.v_cells))
    b.add_resistor("cell_r", "cell", "tap", r_cell)
    b.add_diode("steering", "tap", "a", 1 / R_DIODE, 1e-7, V_DIODE)
    b.add_resistor("primary_r", "a", "dot", P.r_primary)
    b.add_transformer("t", "dot", "drain", "gnd", "secondary", P.l11, P.l22, (1 - P.llk12 / P.l11) ** 0.5)
    b.add_resistor("snubber_r", "a", "snubber", P.r_snubber)
    b.add_capacitor("snubber_c", "snubber", "drain", P.c_snubber)
    b.add_diode("rectifier", "secondary", "out", 1 / R_DIODE, 1e-7, V_DIODE)
    b.add_resistor("string_r", "out", "string", P.r_secondary + len(P.v_cells) * r_cell)
    b.add_voltage_source("string", "string", "gnd", sum(P.v_cells))
    gate = pulsim.make_pwm_switch_fn(P.f_switch, P.duty, 0, b.graph.num_switches)
    result = pulsim.simulate(b, t_end=CYCLES / P.f_switch, dt=1 / P.f_switch / steps, switch_fn=gate)
    return float(np.mean(np.asarray(result.i("string_r"))[-10 * steps :]))


def main() -> None:
    # pulsim gets the longest step at which its mean current is within 1 % of its own converged value.
    exact = theirs(1600)
    steps = next(steps for steps in (40, 100, 200, 400, 800, 1600) if abs(theirs(steps) / exact - 1) < 0.01)
    a, b = side_by_side([lambda _: ours(), lambda _: theirs(steps)], 7)
    print(f"{'':28}{'chargebench':>12}{'pulsim':>12}{'ratio':>8}  goal")
    print(f"{'mean current of the pack':28}{1e3 * ours():9.2f} mA{1e3 * theirs(steps):9.2f} mA")
    print(f"{'time':28}{1e3 * a:9.0f} ms{1e3 * b:9.0f} ms{b / a:8.1f}  at least 1")
    print(f"pulsim took {steps} steps a cycle")


if __name__ == "__main__":
    main()
