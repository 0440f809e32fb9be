"""The paper's design equations."""

from collections.abc import Sequence
from itertools import pairwise


def geometric_currents(first: float, last: float, stages: int = 5) -> tuple[float, ...]:
    """Each current is the geometric mean of its neighbours (eq. 12), which is quickest on an R-C cell."""
    return tuple(first * (last / first) ** (n / (stages - 1)) for n in range(stages))


def total_time(currents: Sequence[float], rise: float, r: float, c: float) -> float:
    """The time to charge an R-C battery that rests `rise` volts under the limit (eq. 10)."""
    later = sum((before - now) * r * c / now for before, now in pairwise(currents))
    return (rise - currents[0] * r) * c / currents[0] + later
