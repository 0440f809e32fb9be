"""A power relay: a coil, the delays of its armature, and one contact."""

from dataclasses import dataclass

from spice_models.netlist import Subcircuit
from spice_models.parts.logic import drive, sense
from spice_models.parts.part import Ratings
from spice_models.syntax import GROUND, Value, number, term

_OPEN_CONDUCTANCE = 1e-8


@dataclass(frozen=True)
class Relay:
    """The delays stand for the coil's inductance and the armature's mass. The contact does not bounce.

    The defaults are the datasheet's worst figures.
    """

    t_operate: Value = 10e-3
    t_release: Value = 5e-3
    r_contact: Value = 0.1
    normally_closed: bool = False
    v_coil: float = 5.0
    r_coil: float = 63.0
    name: str = "G5LE"
    datasheet: str = "Omron G5LE, 5 V coil, maximum delays and contact resistance"
    # Its rated load on DC. It can break up to 125 V, but only at far less current.
    ratings: Ratings = Ratings(voltage=30, current_peak=8, current_rms=8)  # noqa: RUF009

    def subcircuit(self) -> Subcircuit:
        """Pins: the coil, against ground, and the contact's two. `pulled` is 1 V once it has operated."""
        form = "nc" if self.normally_closed else "no"
        block = Subcircuit(f"{self.name}_{form}", ("coil", "a", "b"), f"{self.name}: {self.datasheet}")
        block.resistor("coil", "coil", GROUND, self.r_coil)
        block.code_model("coil", ["coil"], ["energised"], model=sense(block, 0.75 * self.v_coil))
        armature = block.model("armature", "d_buffer", rise_delay=self.t_operate, fall_delay=self.t_release)
        block.code_model("armature", "energised", "moved", model=armature)
        block.code_model("pulled", ["moved"], ["pulled"], model=drive(block, "travel", 1))
        closed = "(1 - v(pulled))" if self.normally_closed else "v(pulled)"
        conductance = f"{closed} / {term(self.r_contact)} + {number(_OPEN_CONDUCTANCE)}"
        block.behavioural_current("contact", "a", "b", f"v(a,b) * ({conductance})")
        return block
