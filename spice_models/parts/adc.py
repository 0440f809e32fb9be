"""A microcontroller's analog-to-digital converter."""

from dataclasses import dataclass

from spice_models.parts.sensor import quantised


@dataclass(frozen=True)
class Adc:
    """Ideal but for its steps and its range. The top code stands for the reference."""

    bits: int = 10
    reference: float = 5.0

    @property
    def top(self) -> int:
        return (1 << self.bits) - 1

    def volts(self, code: float) -> float:
        """What a code stands for."""
        return code * self.reference / self.top

    def reading(self, voltage: str) -> str:
        """The voltage that the nearest code stands for."""
        return quantised(voltage, self.volts(1), 0, self.reference)
