"""Running a burst for as long as it takes the circuit to become periodic, and refusing one that does not."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from analysis.envelope.leaps import Leaps
from analysis.envelope.rig import Record, Rig
from analysis.envelope.trend import SHORTEST_RECORD, Trend, later_half, repetition, trend_of
from analysis.waveforms import Array
from chargebench_core.errors import InputError
from chargebench_core.units import format_value

LONGEST_BURST = 30_000
_GROWTH = 1.4
# Shares of the mean current: what it may yet change by, and how far its blocks may differ in a long burst.
_TOLERANCE, _LOOSEST = 1e-3, 1e-2
# Shares of the run's highest mean current: what it may vary by between periods, and where we warn of that.
_JITTER, _NOTABLE_JITTER = 0.1, 0.03
# A loop's capacitor is far from rest long before the current shows it, so it is held to much less.
_CREEP, _LEAST_VOLTAGE = 3e-5, 0.2
# A drift that does not die away is taken to go on for this many periods.
_HORIZON = 3000
# Before this many periods, a drift may belong to the power stage, which a leap would only upset.
_BEFORE_LEAP = 100
_MOST_LEAPS = 25
_BEFORE_REFUSAL = 1500


@dataclass(frozen=True)
class Settled:
    """The periodic state. `doubt` is the uncertainty of the currents, in A.

    `shortfall` is the charge by which the cells fell behind while the circuit settled.
    """

    record: Record
    doubt: float
    shortfall: float
    warnings: tuple[str, ...]


def settle(rig: Rig, *, shortest: int, peak: float, clocked: bool) -> Settled:
    """Run until the cells' currents and the supply's power are steady, and no capacitor creeps.

    `peak` is the highest mean current so far. Without a clock, the circuit may choose its own period.
    """
    leaps, count, spent = Leaps(len(rig.capacitors)), 0, 0
    lagged: list[tuple[Array, float]] = []
    periods = max(shortest, SHORTEST_RECORD)
    while True:
        record = rig.record(periods)
        periods = len(record.currents)
        currents, voltages = trend_of(record.currents), trend_of(record.voltages)
        peak = max(peak, _size(currents.level))
        scale = max(_size(currents.level), peak / 50)
        power = trend_of(record.supplied)
        power_scale = 2 * max(_size(power.level), scale * _size(record.emfs[-1]))
        volts = np.maximum(np.abs(voltages.level), _LEAST_VOLTAGE)
        moving = (
            _still_to_go(replace(voltages, decay=np.minimum(voltages.decay, leaps.decay))) > _CREEP * volts
        )
        steady = _is_steady(currents, scale, periods) and _is_steady(power, power_scale, periods)
        warnings = _repeats(record.currents, _size(currents.jitter) / peak, rig.period, clocked)
        if steady and warnings is not None and not moving.any():
            lagged.append((record.currents.mean(axis=0), periods))
            shortfall = _size(sum((mean - currents.level) * length for mean, length in lagged)) * rig.period
            doubt = _size(currents.unrest / 2 + _still_to_go(currents))
            return Settled(record, doubt, shortfall, warnings)
        swings = periods >= _BEFORE_REFUSAL and warnings is None and _swings_on(record.currents)
        if swings or spent + periods >= LONGEST_BURST:
            raise InputError(_refusal(rig, record, voltages, moving & (not swings), spent + periods))
        creeping = moving & (voltages.decay > periods / 2)
        if creeping.any() and periods >= _BEFORE_LEAP * 1.1**count and count < _MOST_LEAPS:
            changes = leaps.choose(voltages, creeping, volts, periods)
            skipped = float(np.median(changes[creeping] / voltages.drift[creeping]))
            lagged += [(record.currents.mean(axis=0), periods), (currents.level, skipped)]
            rig.leap(changes)
            count, spent, periods = count + 1, spent + periods, max(shortest, 2 * SHORTEST_RECORD)
        else:
            periods = math.ceil(_GROWTH * periods)


def _size(values: Array | float) -> float:
    return float(np.linalg.norm(values))


def _still_to_go(trend: Trend) -> Array:
    distance: Array = np.abs(trend.drift) * np.minimum(trend.decay, _HORIZON)
    return distance


def _is_steady(trend: Trend, scale: float, periods: int) -> bool:
    # Where ngspice's time steps dither the edges, a long burst's blocks never agree closely. Their mean does.
    allowed = min(_TOLERANCE * max(1, periods / 50), _LOOSEST)
    return _size(trend.unrest) <= allowed * scale and _size(_still_to_go(trend)) <= _TOLERANCE * scale


def _repeats(currents: Array, jitter: float, period: float, clocked: bool) -> tuple[str, ...] | None:
    """None unless the current repeats; else what the user should know of how it does."""
    if jitter <= _NOTABLE_JITTER:
        return ()
    if not clocked and repetition(currents, longest=40, mismatch=0.3):
        return ()
    if clocked and (lag := repetition(currents, longest=8, mismatch=0.1)):
        return (
            f"the current repeats only every {lag} periods of {format_value(period, 's')}: a subharmonic.",
        )
    if jitter <= _JITTER:
        return (
            f"the mean current varies by over {100 * _NOTABLE_JITTER:g} % from period to period. A shorter "
            "step in the .tran line shows whether the circuit does that, or ngspice.",
        )
    return None


def _swings_on(currents: Array) -> bool:
    """The current has swung to and fro many times, and no less of late."""
    rows = later_half(currents)
    earlier, later = np.array_split(rows, 2)
    return _swing_count(rows) >= 4 and _size(later.std(axis=0)) > 0.9 * _size(earlier.std(axis=0))


def _swing_count(rows: Array) -> int:
    column = rows[:, rows.std(axis=0).argmax()]
    return int(np.abs(np.fft.rfft(column - column.mean())).argmax())


def _refusal(rig: Rig, record: Record, voltages: Trend, moving: NDArray[np.bool_], periods: int) -> str:
    head = f"the circuit did not become periodic in {periods} periods of {format_value(rig.period, 's')}"
    if moving.any():
        n = int(np.abs(voltages.drift * moving).argmax())
        rate = format_value(voltages.drift[n] / rig.period, "V/s")
        return (
            f"{head}: the voltage on {rig.capacitors[n].name} keeps changing, by {rate}. Give an integrator "
            "a limit, take a timer out, or use --level switching."
        )
    rows = later_half(record.currents)
    column = rows[:, rows.std(axis=0).argmax()]
    low, high = (format_value(value, "A") for value in (column.min(), column.max()))
    if (count := _swing_count(rows)) < 2:
        return f"{head}: the mean current still moves, between {low} and {high}. Use --level switching."
    every = format_value(len(rows) / count * rig.period, "s", digits=2)
    return (
        f"{head}: the mean current swings between {low} and {high}, about every {every}. A loop may "
        "be unstable, or the step in the .tran line too long; look at it with --level switching. If the "
        "swing is meant, give a --period that spans it."
    )
