"""A lead-acid battery: collapse near empty, gassing near full, self-discharge and sulphation.

The terminal current charges a double layer, whose voltage drives two reactions. One charges the plates, and
cannot go faster than the ampere-hour rule allows: one ampere for each ampere-hour that is missing. What the
plates refuse raises the voltage until the other, gassing, takes it. The constants are typical of a sealed
battery. They are assumed, not fitted to a measurement.
"""

import math
from collections.abc import Mapping
from typing import Self

from chargebench_core.parameters import parameter
from chargebench_core.units import SECONDS_PER_HOUR
from spice_models.cells.cell import Cell
from spice_models.cells.thevenin import OcvCurve
from spice_models.netlist import Block
from spice_models.syntax import GROUND, clamp, number, table

# One cell at rest. Below 0.1 % the acid at the plates is spent; above full lies only surface charge.
_REST = OcvCurve(soc=(-0.5, -0.003, 0, 0.001, 1, 1.002), voltage=(0, 0, 1.5, 1.99, 2.14, 2.4))
_FULL, _HIGHEST = 14.2 / 6, 2.45
# For each reaction: its current at no overvoltage as a share of the one-hour current, and the overvoltage of
# one cell that multiplies it by e. Gassing takes 2 mA an ampere-hour at the usual float of 2.275 V.
_PLATES, _PLATES_SLOPE = 1e-2, 0.025
_GAS, _GAS_SLOPE = 4.5e-4, 0.08
# Of one cell, in farads for each ampere-hour.
_DOUBLE_LAYER = 17.0
# Gassing and self-discharge double with each this many kelvin above 25 °C.
_DOUBLING = 10.0
_MONTH = 30 * 24 * SECONDS_PER_HOUR
_LARGEST_EXPONENT = 14
# Full plates must still take something, or their current would be 0 / 0.
_LEAST_ROOM = 1e-6


class LeadAcidCell(Cell):
    """A whole battery of 2 V cells. `r0` and the limits are the battery's."""

    model = "lead-acid"

    cells: int = parameter(6, "", "2 V cells in series", at_least=1)
    self_discharge: float = parameter(0.03, "", "Share of a full charge lost in 30 days at 25 °C", at_least=0)
    sulphation: float = parameter(
        0.0, "", "Share of the capacity that no charge brings back", at_least=0, at_most=1
    )
    acceptance_time: float = parameter(
        SECONDS_PER_HOUR, "s", "The plates take at most their missing charge in this time", above=0
    )

    def rest_voltage(self, soc: float) -> float:
        return self.cells * _REST.at(soc)

    def full_voltage(self) -> float:
        return self.cells * _FULL

    def highest_voltage(self) -> float:
        return self.v_max or self.cells * _HIGHEST

    def gassing_current(self, volts: float) -> float:
        """What a full battery takes at this voltage and 25 °C."""
        overvoltage = max(volts - self.rest_voltage(1), 0) / self.cells
        return _GAS * self._base_current * math.expm1(min(overvoltage / _GAS_SLOPE, _LARGEST_EXPONENT))

    def states(self) -> Mapping[str, float]:
        return {"layer": 0.0}

    def capacitances(self, series: int) -> Mapping[str, float]:
        return {"layer": _DOUBLE_LAYER * self.capacity_ah / (self.cells * series)}

    def stored_current(self) -> str:
        return "i(vsense) - v(gassing) - v(leak)"

    def add_emf(self, block: Block, series: int) -> str:
        count, base = self.cells * series, self._base_current
        coulombs, farads = self.capacity_ah * SECONDS_PER_HOUR, self.capacitances(series)["layer"]
        block.comment("The state of charge counts the double layer's charge too; the plates hold the rest")
        plates = block.quantity("plates", f"v(soc) - v(layer) * {number(farads / coulombs)}")
        block.quantity("ocv", table(plates, zip(_REST.soc, (count * v for v in _REST.voltage), strict=True)))
        block.quantity("emf", "v(ocv) + v(layer)")
        block.comment("The currents of the reactions and of self-discharge, at 1 V an ampere")
        exponent = clamp(f"v(layer) / {number(count * _PLATES_SLOPE)}", -_LARGEST_EXPONENT, _LARGEST_EXPONENT)
        free = f"{number(_PLATES)} * sinh({exponent})"
        room = f"max({number(1 - self.sulphation)} - {plates}, {number(_LEAST_ROOM)})"
        block.quantity("reacting", f"{number(base)} * {free} / (1 + max({free}, 0) / {room})")
        warmth = block.quantity("warmth", f"exp((v(celsius) - 25) * {number(math.log(2) / _DOUBLING)})")
        exponent = clamp(f"v(layer) / {number(count * _GAS_SLOPE)}", 0, _LARGEST_EXPONENT)
        block.quantity("gassing", f"{number(_GAS * base)} * {warmth} * (exp({exponent}) - 1)")
        conductance = self.self_discharge * coulombs / _MONTH / (series * self.rest_voltage(1))
        block.quantity("leak", f"{number(conductance)} * {warmth} * v(ocv)")
        block.behavioural_current("layer", GROUND, "layer", "i(vsense) - v(reacting) - v(gassing)")
        block.capacitor("layer", "layer", GROUND, farads)
        return "v(layer) * v(reacting) + v(emf) * v(gassing) + v(ocv) * v(leak)"

    def shrunk(self, factor: float) -> Self:
        faster = {
            "self_discharge": self.self_discharge * factor,
            "acceptance_time": self.acceptance_time / factor,
        }
        return super().shrunk(factor).updated(faster)

    @property
    def _base_current(self) -> float:
        return self.capacity_ah * SECONDS_PER_HOUR / self.acceptance_time
