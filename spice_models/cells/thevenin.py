"""The Thevenin cell: an open-circuit voltage curve, R0 and any number of RC pairs."""

from bisect import bisect_right
from collections.abc import Mapping
from itertools import pairwise
from typing import Any, Self

from chargebench_core.errors import InputError
from chargebench_core.parameters import Parameters, parameter
from spice_models.cells.cell import Cell, nested
from spice_models.netlist import Block
from spice_models.syntax import number, table


class RcPair(Parameters):
    """A resistor and a capacitor in parallel."""

    r: float = parameter(..., "Ohm", "Resistance", above=0)
    c: float = parameter(..., "F", "Capacitance", above=0)


class OcvCurve(Parameters):
    """Rest voltage against state of charge. It is linear between points and continues its end slopes."""

    soc: tuple[float, ...] = parameter(..., "", "States of charge, rising", at_least=-0.5, at_most=1.5)
    voltage: tuple[float, ...] = parameter(..., "V", "Rest voltages", at_least=0)

    def validate(self) -> None:
        if len(self.soc) != len(self.voltage) or len(self.soc) < 2:
            raise InputError(
                f"soc has {len(self.soc)} points and voltage has {len(self.voltage)}. "
                "Give each the same number, two or more."
            )
        if any(b <= a for a, b in pairwise(self.soc)):
            raise InputError("soc must rise from each point to the next. Sort the points from empty to full.")
        if any(b < a for a, b in pairwise(self.voltage)) or self.voltage[0] == self.voltage[-1]:
            raise InputError("voltage must rise with soc, and never fall. Smooth the curve.")

    def at(self, soc: float) -> float:
        right = min(max(bisect_right(self.soc, soc), 1), len(self.soc) - 1)
        slope = (self.voltage[right] - self.voltage[right - 1]) / (self.soc[right] - self.soc[right - 1])
        return self.voltage[right] + slope * (soc - self.soc[right])


def _read_pairs(value: Any, name: str) -> tuple[RcPair, ...]:
    if not isinstance(value, list | tuple):
        raise InputError(f"{name} must be a list of pairs, such as [{{ r = 0.05, c = 600 }}].")
    return tuple(nested(RcPair)(pair, f"{name} pair {n}") for n, pair in enumerate(value, 1))


class TheveninCell(Cell):
    """The cell of a cell file, and of `fit`."""

    model = "thevenin"

    ocv: OcvCurve = parameter(..., None, "Rest voltage against state of charge", reader=nested(OcvCurve))
    rc: tuple[RcPair, ...] = parameter((), None, "RC pairs in series with r0", reader=_read_pairs)

    def rest_voltage(self, soc: float) -> float:
        return self.ocv.at(soc)

    def resistance(self) -> float:
        return self.r0 + sum(pair.r for pair in self.rc)

    def states(self) -> Mapping[str, float]:
        return {f"rc{n}": 0.0 for n in range(1, len(self.rc) + 1)}

    def capacitances(self, series: int) -> Mapping[str, float]:
        return {node: pair.c / series for node, pair in zip(self.states(), self.rc, strict=True)}

    def add_emf(self, block: Block, series: int) -> str:
        curve = zip(self.ocv.soc, (series * volts for volts in self.ocv.voltage), strict=True)
        drops, heats = [block.quantity("ocv", table("v(soc)", curve))], []
        for node, pair in zip(self.states(), self.rc, strict=True):
            block.behavioural_current(node, "0", node, "i(vsense)")
            block.resistor(node, node, "0", pair.r * series)
            block.capacitor(node, node, "0", pair.c / series)
            drops.append(f"v({node})")
            heats.append(f"v({node}) * v({node}) / {number(pair.r * series)}")
        block.quantity("emf", " + ".join(drops))
        return " + ".join(heats) or "0"

    def shrunk(self, factor: float) -> Self:
        return super().shrunk(factor).updated(rc=[pair.updated(c=pair.c / factor) for pair in self.rc])
