"""What the controller decides on first seeing a string. controller.py keeps deciding in the netlist."""

from dataclasses import dataclass

from circuits.flyback_equalizer.circuit import FlybackEqualizer

SLOTS = 3
# Voltages nearer than this are equal, so that 3.67 V less 3.66 V is not above 10 mV.
RESOLUTION = 1e-6


@dataclass(frozen=True)
class Schedule:
    """Cells are numbered from 1. `slots` has the highest of the `high` cells, the lowest of them first.

    `fine` says that no cell is `v_select` above the lowest.
    """

    high: tuple[int, ...]
    fine: bool
    loaded: bool
    warnings: tuple[str, ...] = ()

    @property
    def slots(self) -> tuple[int, ...]:
        return self.high[-SLOTS:]


def first_schedule(p: FlybackEqualizer) -> Schedule:
    """Of equal cells, the one further down the string counts as the lower."""
    excess = {n: volts - min(p.v_cells) - RESOLUTION for n, volts in enumerate(p.v_cells, 1)}
    fine = max(excess.values()) <= p.v_select
    threshold = p.v_stop if fine else p.v_select
    high = sorted((n for n in excess if excess[n] > threshold), key=excess.__getitem__)
    high = [] if p.equalize == "never" else high
    loaded = p.r_load is not None and (p.equalize == "during" or not high)
    idle = "the cells are already balanced: they lie within v_stop of each other, so nothing switches."
    return Schedule(tuple(high), fine, loaded, () if high or loaded else (idle,))
