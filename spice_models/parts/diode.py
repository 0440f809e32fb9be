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

    def capacitance_at(self, reverse_volts: float) -> float:
        return self.capacitance * math.sqrt((_BARRIER + 4) / (_BARRIER + reverse_volts))

    def junction_drop(self, current: str) -> str:
        """The forward voltage less that across `resistance`, as an expression for an averaged model.

        It is held at its value for 1 mA under that, since ngspice does not converge on the slope near zero.
        """
        return f"{number(self.slope)} * ln(1 + max({current}, 1e-3) / {number(self.saturation)})"

    def subcircuit(self) -> Subcircuit:
        """Pins in the order of vendors' models: anode, cathode."""
        block = Subcircuit(self.name, ("a", "k"), f"{self.name}: {self.datasheet}")
        model = block.model(
            "junction",
            "d",
            is_=self.saturation,
            n=self.emission,
            rs=self.resistance,
            cjo=self.capacitance_at(0),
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


def _sr3(name: str, voltage: float, forward: float, capacitance: float) -> Diode:
    """The datasheet has one forward voltage, at 3 A. The resistance is assumed to be the 1N5822's."""
    return Diode(
        name=name,
        datasheet="Taiwan Semiconductor SR302 to SR320 (version D09)",
        ratings=Ratings(voltage=voltage, current_rms=3, current_peak=80, t_junction=150, rth=50),
        saturation=3 * math.exp((3 * D1N5822.resistance - forward) / THERMAL_VOLTAGE),
        resistance=D1N5822.resistance,
        capacitance=capacitance,
    )


DIODES = {
    diode.name: diode
    for diode in (
        D1N5822,
        _sr3("SR306", 60, 0.70, 130e-12),
        _sr3("SR310", 100, 0.85, 90e-12),
        _sr3("SR320", 200, 0.95, 90e-12),
    )
}
