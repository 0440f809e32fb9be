"""What the later half of a record of period means says: level, unrest, drift and repetition."""

from dataclasses import dataclass

import numpy as np

from analysis.waveforms import Array

# Noise alone seldom puts this many block means in order.
_BLOCKS = 6
SHORTEST_RECORD = 4 * (_BLOCKS + 1)


@dataclass(frozen=True)
class Trend:
    """One value for each column of the record. Times are in periods.

    `drift` is the change in a period, and zero unless the column moves one way throughout. `decay` is the
    time constant with which that drift dies away, and infinite where it does not.
    """

    level: Array
    unrest: Array
    jitter: Array
    drift: Array
    decay: Array


def later_half(record: Array) -> Array:
    """The rows that a trend is taken from. The earlier ones hold the response to the last disturbance."""
    hop = len(record) // (2 * (_BLOCKS + 1))
    return record[-hop * (_BLOCKS + 1) :]


def trend_of(record: Array) -> Trend:
    """Compare overlapping blocks of the later half."""
    rows = later_half(record)
    hop = len(rows) // (_BLOCKS + 1)
    blocks = np.array([_smooth_mean(rows[n * hop : (n + 2) * hop]) for n in range(_BLOCKS)])
    changes = np.diff(blocks, axis=0)
    one_way = np.all(changes > 0, axis=0) | np.all(changes < 0, axis=0)
    early, late = changes[:2].mean(axis=0), changes[-2:].mean(axis=0)
    slowing = one_way & (np.abs(late) < np.abs(early))
    decay = np.full(rows.shape[1], np.inf)
    decay[slowing] = hop * (len(changes) - 2) / np.log(early[slowing] / late[slowing])
    drift = np.where(one_way, late / hop, 0.0)
    half = len(rows) // 2
    unrest = np.ptp([_smooth_mean(rows[start : start + half]) for start in (0, half // 2, half)], axis=0)
    return Trend(_smooth_mean(rows), unrest, rows.std(axis=0), drift, decay)


def repetition(record: Array, longest: int, mismatch: float) -> int | None:
    """The fewest periods after which the later half is itself again, to `mismatch` of its swing."""
    rows = later_half(record)
    swing = np.sqrt(2 * rows.var(axis=0).sum())
    has_left = False
    for lag in range(1, min(longest, len(rows) // 3) + 1):
        distance = np.sqrt(np.square(rows[lag:] - rows[:-lag]).sum(axis=1).mean())
        if has_left and distance <= mismatch * swing:
            return lag
        has_left |= distance >= swing
    return None


def _smooth_mean(rows: Array) -> Array:
    # A Hann window: what oscillates within it cancels, even where it holds no whole number of cycles.
    weights = np.square(np.sin(np.pi * (np.arange(len(rows)) + 0.5) / len(rows)))
    mean: Array = weights @ rows / weights.sum()
    return mean
