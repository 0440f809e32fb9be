"""Leaps for capacitors that creep, so that a slow loop settles in hundreds of periods, not in thousands."""

import numpy as np
from numpy.typing import NDArray

from analysis.envelope.trend import Trend
from analysis.waveforms import Array

_GROWTH = 4.0
# Once a leap has overshot, the place of rest is known to be near.
_CAUTIOUS_GROWTH = 1.3
_LARGEST_SHARE = 0.25


class Leaps:
    """The secant method on each capacitor's drift, which is zero where the capacitor is at rest.

    A leap only changes where the circuit starts from. It must then show by itself that it is periodic.
    """

    def __init__(self, count: int) -> None:
        self.decay = np.full(count, np.inf)
        self._level = np.zeros(count)
        self._drift = np.zeros(count)
        self._reach = np.zeros(count)
        self._overshot = np.zeros(count, dtype=bool)

    def choose(self, trend: Trend, creeping: NDArray[np.bool_], scale: Array, periods: int) -> Array:
        """The change of each voltage, after `periods` in which those that are `creeping` did so."""
        drift = np.where(creeping, trend.drift, 0.0)
        known = (drift * self._drift != 0) & (drift != self._drift)
        secant = np.divide(
            trend.level - self._level, self._drift - drift, out=-np.ones_like(drift), where=known
        )
        self.decay = np.where(secant > 0, secant, trend.decay)
        turned = drift * self._drift < 0
        self._overshot |= turned
        self._reach = np.where(turned, self._reach / 2, self._reach)
        self._reach = np.where(self._reach > 0, self._reach, _GROWTH * periods * np.abs(drift))
        reach = np.minimum(self._reach, _LARGEST_SHARE * scale)
        wanted = np.abs(drift) * np.where(creeping, self.decay, 0.0)
        growth = np.where(self._overshot, _CAUTIOUS_GROWTH, _GROWTH)
        self._reach = np.where(wanted > reach, reach * growth, reach)
        self._level = np.where(creeping, trend.level, self._level)
        self._drift = np.where(creeping, drift, self._drift)
        leap: Array = np.sign(drift) * np.minimum(wanted, reach)
        return leap
