"""Power MOSFETs, as ngspice's VDMOS model with figures from their datasheets."""

import math
from dataclasses import dataclass

from spice_models.netlist import Subcircuit
from spice_models.parts.part import Ratings


@dataclass(frozen=True)
class Mosfet:
    """An n-channel MOSFET with its body diode. `kp` is in A/V²: saturated, I = kp/2 * (Vgs - threshold)²."""

    name: str
    datasheet: str
    ratings: Ratings
    threshold: float
    kp: float
    r_drain: float
    r_source: float
    c_iss: float
    c_oss: float
    c_rss: float
    c_gd_on: float
    body_saturation: float
    body_resistance: float

    def on_resistance(self, v_gate: float) -> float:
        """Drain to source, fully on, at a small current."""
        return self.r_drain + self.r_source + 1 / (self.kp * (v_gate - self.threshold))

    def subcircuit(self) -> Subcircuit:
        """Pins in the order of vendors' models: drain, gate, source."""
        block = Subcircuit(self.name, ("d", "g", "s"), f"{self.name}: {self.datasheet}")
        # Datasheets give capacitances at 25 V, where the body diode's has fallen by this much.
        junction_fall = (1 + 25 / 0.8) ** 0.5
        # The gate-drain capacitance nears its least along an arctangent, of which this much is left there.
        left = math.atan(1 / 25) / (1 + math.pi / 2)
        model = block.model(
            "channel",
            "vdmos",
            vto=self.threshold,
            kp=self.kp,
            rd=self.r_drain,
            rs=self.r_source,
            cgs=self.c_iss - self.c_rss,
            cgdmin=(self.c_rss - left * self.c_gd_on) / (1 - left),
            cgdmax=self.c_gd_on,
            cjo=(self.c_oss - self.c_rss) * junction_fall,
            vj=0.8,
            is_=self.body_saturation,
            rb=self.body_resistance,
        )
        block.mosfet("1", "d", "g", "s", model)
        return block


IRF1404 = Mosfet(
    name="IRF1404",
    datasheet="International Rectifier IRF1404PbF (PD-94968B)",
    ratings=Ratings(voltage=40, current_rms=75, current_peak=808, power=333, t_junction=175, rth=62),
    threshold=3.0,
    kp=70.0,
    r_drain=1.0e-3,
    r_source=0.5e-3,
    c_iss=5669e-12,
    c_oss=1659e-12,
    c_rss=223e-12,
    c_gd_on=3e-9,
    body_saturation=1e-11,
    body_resistance=3e-3,
)

# The datasheets of these two give only limits: a threshold of 2 to 4 V, a least transconductance and a most
# on-resistance. Each model is a typical part inside them, with 85 % of the most on-resistance.
IRF520 = Mosfet(
    name="IRF520",
    datasheet="Vishay Siliconix IRF520 (91017)",
    ratings=Ratings(voltage=100, current_rms=9.2, current_peak=37, power=60, t_junction=175, rth=62),
    threshold=3.5,
    kp=2.2,
    r_drain=0.11,
    r_source=0.05,
    c_iss=360e-12,
    c_oss=150e-12,
    c_rss=34e-12,
    c_gd_on=450e-12,
    body_saturation=1e-12,
    body_resistance=40e-3,
)

IRF540 = Mosfet(
    name="IRF540",
    datasheet="Vishay Siliconix IRF540 (91021)",
    ratings=Ratings(voltage=100, current_rms=28, current_peak=110, power=150, t_junction=175, rth=62),
    threshold=3.5,
    kp=8.0,
    r_drain=26e-3,
    r_source=20e-3,
    c_iss=1700e-12,
    c_oss=560e-12,
    c_rss=120e-12,
    c_gd_on=2e-9,
    body_saturation=4e-12,
    body_resistance=15e-3,
)
