"""The DHT11's thermometer, as the reading that firmware gets from it. Its humidity is not modelled."""

from dataclasses import dataclass

from spice_models.parts.sensor import quantised


@dataclass(frozen=True)
class Dht11:
    """Whole degrees from 0 to 50 °C, without its error of ±2 °C and without lag."""

    step: float = 1.0
    lowest: float = 0.0
    highest: float = 50.0
    name: str = "DHT11"
    datasheet: str = "Aosong DHT11"

    def temperature(self, celsius: str) -> str:
        return quantised(celsius, self.step, self.lowest, self.highest)


DHT11 = Dht11()
