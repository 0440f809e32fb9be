"""The paper's R-C battery (Fig. 1), as one of its six cells."""

from chargebench_core.units import SECONDS_PER_HOUR
from spice_models.cells.thevenin import OcvCurve, TheveninCell

CELLS, CAPACITY_AH, V_FULL = 6, 2.6, 4.2
# The pack's rest voltage before the charge of Table 2.
V_START = 22.19

# Of the whole pack, from `chargebench calibrate five-stage-charger`.
PACK_R, PACK_C = 0.2012, 1444.5


def rc_cell(r: float = PACK_R, c: float = PACK_C) -> TheveninCell:
    """A capacitor is a straight rest-voltage curve. The rated capacity only says where on it soc is 0."""
    swing = CAPACITY_AH * SECONDS_PER_HOUR / (c * CELLS)
    return TheveninCell(
        name="rc-2600",
        source="Setiadikarunia et al., Fig. 1: a resistor and a capacitor, calibrated on Table 2",
        capacity_ah=CAPACITY_AH,
        r0=r / CELLS,
        soc=1 - (V_FULL - V_START / CELLS) / swing,
        ocv=OcvCurve(soc=(0, 1), voltage=(V_FULL - swing, V_FULL)),
    )
