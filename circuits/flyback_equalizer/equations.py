"""The design equations of the flyback equalizer, with ideal parts. All values are in SI units.

`voltages` are those of the cells that take part, in the order of their slots, and `frequency` is the one at
which that many cells run.
"""

import math
from collections.abc import Sequence
from itertools import accumulate

from chargebench_core.errors import InputError
from chargebench_core.units import format_value

__all__ = ["coupling", "dcm_margin", "magnetizing_inductance", "mean_currents", "minimum_lm", "peak_currents"]


def minimum_lm(
    v_cell: float = 4.2, duty: float = 0.45, frequency: float = 20e3, i_peak: float = 2.5
) -> float:
    """The least magnetizing inductance that keeps the peak current under `i_peak` (eq. 14)."""
    _require_positive(i_peak=i_peak)
    return peak_currents([v_cell], 1.0, duty, frequency)[0] / i_peak


def coupling(l11: float, llk12: float) -> float:
    """k, from the primary's inductance with the secondary open (`l11`) and shorted (`llk12`)."""
    _require_positive(l11=l11)
    if not 0 <= llk12 < l11:
        raise InputError(
            f"llk12 = {format_value(llk12, 'H')} is impossible with l11 = {format_value(l11, 'H')}: "
            "shorting the secondary must lower the primary's inductance. Check the readings and their units."
        )
    return math.sqrt(1 - llk12 / l11)


def magnetizing_inductance(l11: float, l22: float, llk12: float, turns_ratio: float = 3.0) -> float:
    """Lm from LCR readings (eq. 15). `turns_ratio` is the secondary's turns over the primary's."""
    _require_positive(l22=l22, turns_ratio=turns_ratio)
    return coupling(l11, llk12) * math.sqrt(l11 * l22) / turns_ratio


def peak_currents(voltages: Sequence[float], lm: float, duty: float, frequency: float) -> list[float]:
    """The primary current at the end of each slot (eq. 1-3, 7, 8 and 12). The last is the peak."""
    _require_positive(lm=lm, duty=duty, frequency=frequency, voltages=min(voltages, default=0))
    if duty >= 1:
        raise InputError(f"duty = {duty}: it is a share of the period, so it must be below 1.")
    slot = duty / frequency / len(voltages)
    return list(accumulate(volts * slot / lm for volts in voltages))


def mean_currents(voltages: Sequence[float], lm: float, duty: float, frequency: float) -> list[float]:
    """The mean current that the primary takes from each cell. With equal cells their sum is eq. 6 or 11."""
    peaks = peak_currents(voltages, lm, duty, frequency)
    return [(start + end) / 2 * duty / len(peaks) for start, end in zip([0, *peaks], peaks, strict=False)]


def dcm_margin(
    voltages: Sequence[float], v_string: float, duty: float = 0.45, turns_ratio: float = 3.0
) -> float:
    """The share of a period for which the core is empty. Under zero it cannot reset, whatever Lm is."""
    _require_positive(v_string=v_string, turns_ratio=turns_ratio)
    volt_periods = peak_currents(voltages, 1.0, duty, 1.0)[-1]
    return 1 - duty - volt_periods * turns_ratio / v_string


def _require_positive(**values: float) -> None:
    for name, value in values.items():
        if not 0 < value < math.inf:
            raise InputError(f"{name} must be above zero and finite, but there is {value}.")
