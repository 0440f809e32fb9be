"""Operational amplifiers as one-pole macromodels."""

import math
from dataclasses import dataclass

from spice_models.netlist import Subcircuit
from spice_models.parts.part import Ratings
from spice_models.syntax import number

_POLE_CAPACITANCE = 1e-9


@dataclass(frozen=True)
class OpAmp:
    """Gain-bandwidth, slew rate, output swing, input range and supply current. No offset and no noise."""

    name: str
    datasheet: str
    ratings: Ratings
    gain: float
    gain_bandwidth: float
    slew_rate: float
    output_headroom: float
    output_resistance: float
    input_headroom: float
    supply_current: float

    def subcircuit(self) -> Subcircuit:
        """Pins in the order of vendors' models: +in, -in, +supply, -supply, out."""
        block = Subcircuit(self.name, ("inp", "inn", "vcc", "vee", "out"), f"{self.name}: {self.datasheet}")
        gm = 2 * math.pi * self.gain_bandwidth * _POLE_CAPACITANCE
        tail = self.slew_rate * _POLE_CAPACITANCE
        block.comment("The input pair is blind below its range, and its tail current sets the slew rate")
        # ngspice works out uramp and tanh several times faster than nested max and min.
        error = " - ".join(f"uramp(v({pin},vee) - {number(self.input_headroom)})" for pin in ("inp", "inn"))
        block.behavioural_current(
            "input", "0", "pole", f"{number(tail)} * tanh({number(gm / tail)} * ({error}))"
        )
        block.resistor("pole", "pole", "0", self.gain / gm)
        block.capacitor("pole", "pole", "0", _POLE_CAPACITANCE)
        block.comment("The output stops short of the rails, and the pole must not wind up beyond them")
        headroom = number(self.output_headroom)
        excess = f"uramp(v(pole,vcc) + {headroom}) - uramp(v(vee,pole) + {headroom})"
        block.behavioural_current("swing", "pole", "0", excess)
        block.transconductance("output", "0", "out", "pole", "out", 1 / self.output_resistance)
        block.current_source("supply", "vcc", "vee", self.supply_current)
        return block


TL074 = OpAmp(
    name="TL074",
    datasheet="Texas Instruments TL07x (SLOS080), one amplifier, typical figures",
    ratings=Ratings(voltage=36, t_junction=150, rth=80),
    gain=200e3,
    gain_bandwidth=3e6,
    slew_rate=13e6,
    output_headroom=1.5,
    output_resistance=125,
    input_headroom=3.0,
    supply_current=1.4e-3,
)
