"""Write cell-log.csv: a simulated test of an invented 1 Ah Li-ion cell, with noise. Nothing is measured.

Run it as `python make_cell_log.py > cell-log.csv`. It uses no ngspice and none of the fitter's code.
"""

import numpy as np

from spice_models.cells.chemistries import CHEMISTRIES

CAPACITY_AH, R0, R1, TAU = 1.0, 0.12, 0.05, 60.0
OCV = CHEMISTRIES["LCO"].ocv
TICK = 0.1
# The mode, its current, and the longest that it lasts. The limits are 4.2 V down to 50 mA, and 3 V.
PULSES = [("Discharge", -1.0, 720), ("Rest", 0.0, 900)] * 5
PROGRAM = [("Rest", 0.0, 120), ("Charge", 0.5, 20000), ("Rest", 0.0, 1200), *PULSES]

noise = np.random.default_rng(1)
soc, pair, ticks = 0.0, 0.0, 0
print(f"# Simulated, not measured: {CAPACITY_AH} Ah, R0 = {R0} Ohm, one pair of {R1} Ohm and {TAU} s")
print("Test Time (s),Step Time (s),Mode,Voltage (V),Current (A)")
for mode, setting, longest in PROGRAM:
    current, tick, ended = setting, 0, False
    while not ended:
        soc += current * TICK / 3600 / CAPACITY_AH
        pair += (current * R1 - pair) * TICK / TAU
        tick, ticks = tick + 1, ticks + 1
        emf = OCV.at(soc) + pair
        current = min(setting, (4.2 - emf) / R0)
        full, empty = mode == "Charge" and current < 0.05, current < 0 and emf + current * R0 < 3.0
        ended = tick * TICK >= longest or full or empty
        if ended or tick in (1, 10, 20, 40, 70, 100) or tick % 150 == 0:
            volts, amperes = emf + current * R0 + noise.normal(0, 1e-3), current + noise.normal(0, 5e-4)
            print(f"{ticks * TICK:.1f},{tick * TICK:.1f},{mode},{volts:.4f},{amperes:.4f}")
