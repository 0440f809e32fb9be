"""Rectifier diodes, fitted to the highest forward voltages that their datasheets allow at 25 °C."""

import math
from dataclasses import dataclass

from spice_models.netlist import Subcircuit
from spice_models.parts.part import Ratings
from spice_models.syntax import number

# kT/q at the 27 °C at which ngspice simulates.
THERMAL_VOLTAGE = 0.025865
_BARRIER = 0.4


@dataclass(frozen=True)
class Diode:
    """It has no breakdown, so that a run shows the reverse voltage that the part would have to block.

    `capacitance` is the junction's at 4 V in reverse, where datasheets give it.
    """

    name: str
    datasheet: str
    ratings: Ratings
    saturation: float
    resistance: float
    capacitance: float
    emission: float = 1.0

    @property
    def slope(self) -> float:
        """The rise in the junction's voltage for each factor of e in current."""
        return self.emission * THERMAL_VOLTAGE

    def forward_voltage(self, amps: float) -> float:
        return self.slope * math.log1p(amps / self.saturation) + self.resistance * amps

    def junction_drop(self, current: str) -> str:
        """The forward voltage less that across `resistance`, as an expression for an averaged model."""
        return f"{number(self.slope)} * ln(1 + max({current}, 0) / {number(self.saturation)})"

    def subcircuit(self) -> Subcircuit:
        """Pins in the order of vendors' models: anode, cathode."""
        block = Subcircuit(self.name, ("a", "k"), f"{self.name}: {self.datasheet}")
        model = block.model(
            "junction",
            "d",
            is_=self.saturation,
            n=self.emission,
            rs=self.resistance,
            cjo=self.capacitance * math.sqrt(1 + 4 / _BARRIER),
            vj=_BARRIER,
        )
        block.diode("1", "a", "k", model)
        return block


D1N5822 = Diode(
    name="1N5822",
    datasheet="Comchip 1N5820-G to 1N5822-G (QW-BB016)",
    ratings=Ratings(voltage=40, current_rms=3, current_peak=80, t_junction=125, rth=40),
    saturation=6e-6,
    resistance=0.0618,
    capacitance=250e-12,
)
