"""The two cells of the paper: the one that it simulated, and the one on its bench."""

from spice_models.cells.chemistries import CHEMISTRIES
from spice_models.cells.shepherd import LOWEST_SOC, ShepherdCell
from spice_models.cells.thevenin import RcPair, TheveninCell

CAPACITY_AH, PACK_RESISTANCE, V_NOMINAL = 0.9, 0.225, 3.7
RESPONSE_TIME = 30.0

SIMULATED = ShepherdCell(
    name="lipo-900",
    source="Ahmad et al., eq. 1-2 and §3.4, with the default Li-ion curve of Simulink's generic battery",
    capacity_ah=CAPACITY_AH,
    r0=PACK_RESISTANCE,
    soc=LOWEST_SOC,
    v_full=4.2,
    v_exponential=1.0804 * V_NOMINAL,
    v_nominal=V_NOMINAL,
    i_nominal=CAPACITY_AH / 2.3,
    response_time=RESPONSE_TIME,
)

# From `chargebench calibrate pll-charger`.
BENCH_SOC, BENCH_R1 = 0.2811, 0.5105


def bench_cell(soc: float = BENCH_SOC, r1: float = BENCH_R1) -> TheveninCell:
    """The paper gives its capacity and ohmic resistance. The pair's time constant is assumed."""
    return TheveninCell(
        name="lipo-900-bench",
        source="Ahmad et al., §4.4: a typical LCO curve; its start and RC pair are calibrated on that test",
        capacity_ah=CAPACITY_AH,
        r0=PACK_RESISTANCE,
        soc=soc,
        ocv=CHEMISTRIES["LCO"].ocv,
        rc=(RcPair(r=r1, c=RESPONSE_TIME / r1),),
    )
