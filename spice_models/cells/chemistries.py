"""Typical rest-voltage curves, for a cell known only by its datasheet."""

from dataclasses import dataclass

from spice_models.cells.thevenin import OcvCurve

# fmt: off
_SOC = (
    0, 0.01, 0.02, 0.035, 0.05, 0.075, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45,
    0.5, 0.55, 0.6, 0.65, 0.7, 0.75, 0.8, 0.85, 0.9, 0.925, 0.95, 0.975, 0.99, 1,
)
_LCO = (
    2.8, 3.0828, 3.231, 3.3626, 3.4462, 3.5367, 3.5955, 3.6663, 3.7063, 3.7323, 3.7522, 3.7699,
    3.7875, 3.8062, 3.8266, 3.8491, 3.8738, 3.9009, 3.9304, 3.9626, 3.9977, 4.0363, 4.0798, 4.1042,
    4.1313, 4.1624, 4.184, 4.2,
)
_NMC = (
    2.5, 2.7114, 2.8625, 3.0138, 3.1094, 3.2107, 3.2959, 3.4339, 3.4852, 3.5286, 3.5814, 3.629,
    3.667, 3.7054, 3.7509, 3.7983, 3.8406, 3.8896, 3.9479, 3.9943, 4.0421, 4.0809, 4.0967, 4.1048,
    4.1236, 4.1564, 4.1817, 4.2,
)
_LFP = (
    2.0, 2.2655, 2.46, 2.6592, 2.7853, 2.9057, 2.9781, 3.108, 3.1685, 3.1857, 3.2058, 3.2324,
    3.2525, 3.2621, 3.266, 3.2678, 3.2688, 3.27, 3.274, 3.2926, 3.3097, 3.3132, 3.3142, 3.3146,
    3.3164, 3.3359, 3.415, 3.6,
)
# fmt: on


@dataclass(frozen=True)
class Chemistry:
    """One cell's curve and the limits that are usual for it. Tests usually end a discharge at `cutoff`.

    `battery_cells` is the usual count, where the chemistry is sold and described as whole batteries.
    """

    ocv: OcvCurve
    v_min: float
    v_max: float
    cutoff: float
    source: str
    battery_cells: int | None = None


def _tabulated(paper: str) -> str:
    return f"Electrode potentials of {paper}, tabulated from the parameter set in PyBaMM"


CHEMISTRIES = {
    "LCO": Chemistry(OcvCurve(soc=_SOC, voltage=_LCO), 2.75, 4.25, 3.0, _tabulated("Ramadass et al. 2004")),
    "NMC": Chemistry(OcvCurve(soc=_SOC, voltage=_NMC), 2.5, 4.25, 3.0, _tabulated("Chen et al. 2020")),
    "LFP": Chemistry(OcvCurve(soc=_SOC, voltage=_LFP), 2.0, 3.65, 2.5, _tabulated("Prada et al. 2013")),
    "lead-acid": Chemistry(
        OcvCurve(soc=(0, 0.05, 0.85, 0.93, 0.97, 1), voltage=(1.75, 1.95, 2.11, 2.16, 2.25, 2.4)),
        1.75,
        2.45,
        1.75,
        "Assumed for one 2 V cell: 1.95 to 2.11 V at rest, with the rise towards gassing folded in near full",
        battery_cells=6,
    ),
}
