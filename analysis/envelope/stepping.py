"""Long steps with error control: foresee a step, run a burst at its end, then take it again or shorten it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from analysis.envelope.bursts import Burst, Bursts
from analysis.envelope.cells import SOC_RANGE, Cells, Leg
from analysis.envelope.drive import RESOLUTION, Drive
from analysis.waveforms import Array
from chargebench_core.errors import GoalError, InputError
from chargebench_core.units import SECONDS_PER_HOUR, format_duration, format_value
from circuits.common.condition import Condition
from spice_models.cells.battery import Battery

# A step's error may be this share of its own length, or, across a knee, that share of the time so far.
_TOLERANCE, _KNEE_TOLERANCE = 4e-3, 4e-4
# How far the voltages move in the first step and in the longest, as shares of them.
_FIRST_REACH, _LONGEST_REACH = 0.005, 0.05
_MOST_SOC, _MOST_CHANGE = 0.25, 0.5
# A change of current beyond what was foreseen that may be a latch's doing, as a share of the current.
_JUMP = 0.2
# Shares of the highest current: where the charge may be dying away, and where nothing is left of it.
_FADING, _GONE = 0.02, 1e-3
_MOST_BURSTS = 1000


@dataclass(frozen=True)
class Step:
    """A long step, the burst at its end, and the step's share of the error of the run's time, in s."""

    leg: Leg
    burst: Burst
    error: float


class Stepper:
    """Takes the cells from the first burst to the run's condition."""

    def __init__(
        self, bursts: Bursts, first: Burst, batteries: tuple[Battery, ...], until: Condition
    ) -> None:
        self.cells, self.time = Cells(batteries, first), 0.0
        self._bursts, self._batteries, self._until = bursts, batteries, until
        self._end = until.threshold if until.quantity == "time" else math.inf
        self._last, self._states, self._emfs, self._drive = (
            first,
            first.states,
            first.emfs,
            Drive.level(first),
        )
        self._reach, self._longest = _FIRST_REACH * _size(first.emfs), math.inf
        self._ahead: Burst | None = None
        self._has_flowed = self._latches = False

    def steps(self) -> Iterator[Step]:
        """Each step in turn. A condition that cannot be met raises GoalError."""
        step = None
        while self.time < self._end * (1 - 1e-9) and not (step and step.leg.met):
            self._refuse_hopeless(step)
            while (step := self._attempt()) is None:
                self._refuse_hopeless(None)
            yield step

    def _attempt(self) -> Step | None:
        cells, drive, until = self.cells, self._drive, self._condition()
        ends = [cells.moved(self._emfs, self._reach), cells.ruined()]
        ends.append(cells.changed(self._currents, _MOST_CHANGE * self._scale(self._currents)))
        foreseen = cells.step(self._states, drive, self._span(), until, ends)
        burst = self._bursts.at(foreseen.states)
        way = _size(burst.emfs - self._emfs)
        # Beyond a knee the old slopes are wrong, and the burst of a refused step has the right ones.
        drives = [drive, *([drive.through(self._emfs, self._ahead)] if self._ahead else [])]
        drive = min(drives, key=lambda each: each.miss(burst))
        excess = self._excess(drive, burst, foreseen.length)
        if excess > 1 and foreseen.length > 1e-6 * max(self.time, self._filling_time()):
            self._shorten(burst, foreseen.length, way)
            return None
        self._bursts.accept(burst)
        step = self._taken(foreseen, drive, burst, until)
        self._plan(step.leg.length, way, excess)
        return step

    def _shorten(self, burst: Burst, length: float, way: float) -> None:
        jump = self._drive.miss(burst)
        # Where the circuit has come back from further on, it comes back from here too.
        if jump > _JUMP * self._scale(self._currents) and (self._ahead is None or self._latches):
            self._latches = self._bursts.undo(jump)
        self._ahead, self._reach = burst, max(way / 2, RESOLUTION)
        self._longest = length / 2 if way < 2 * RESOLUTION else length

    def _taken(self, foreseen: Leg, drive: Drive, burst: Burst, until: Condition | None) -> Step:
        """The step again, along the straight line to the burst, and as far as that."""
        self._drive = drive.through(self._emfs, burst)
        is_last = foreseen.met or self.time + foreseen.length >= self._end * (1 - 1e-9)
        ends = [] if is_last else [self.cells.arrived(self._emfs, burst.emfs)]
        longest = min(1.5 * foreseen.length, self._end - self.time)
        leg = self.cells.step(self._states, self._drive, longest, until, [*ends, self.cells.ruined()])
        scale = self._scale(self._currents, burst.currents)
        error = ((drive.miss(burst) / 2 + burst.doubt) * leg.length + burst.shortfall) / scale
        if leg.met and self._until.quantity == "current":
            change = _size(burst.currents - self._last.currents)
            error += leg.length * burst.doubt / max(change, burst.doubt, RESOLUTION * scale)
        self.time += leg.length
        self._last, self._states, self._emfs = burst, leg.states, leg.emfs
        return Step(leg, burst, error)

    def _plan(self, length: float, way: float, excess: float) -> None:
        growth = min(0.9 / math.sqrt(max(excess, 1e-9)), 3)
        reach = max(growth * way, self._reach if growth > 1 else RESOLUTION)
        self._reach, self._longest = min(reach, _LONGEST_REACH * _size(self._emfs)), 10 * length
        if self._ahead is not None:
            left = _size(self._ahead.emfs - self._emfs)
            if left > way / 2 > 0 and self._excess(self._drive, self._ahead, length * left / way) > 1:
                self._reach = max(left / 2, RESOLUTION)
            else:
                self._ahead, self._reach = None, min(self._reach, max(left, way))

    def _excess(self, drive: Drive, burst: Burst, length: float) -> float:
        """A step's error over what is allowed. Even across a jump, a straight line errs by half the miss."""
        miss = max(drive.miss(burst) - 2 * (burst.doubt + self._last.doubt), 0)
        error = miss / 2 / self._scale(self._currents, burst.currents) * length
        return error / max(_TOLERANCE * length, _KNEE_TOLERANCE * self.time)

    @property
    def _currents(self) -> Array:
        return self._drive.currents(self._emfs)

    @property
    def _socs(self) -> list[float]:
        return [self._states[battery.states[0]] for battery in self._batteries]

    def _scale(self, *currents: Array) -> float:
        return max(
            sum(map(_size, currents)) / len(currents), _GONE * self._bursts.peak, self._bursts.no_current
        )

    def _filling_time(self) -> float:
        capacity = min(battery.cell.capacity_ah for battery in self._batteries) * SECONDS_PER_HOUR
        return capacity / self._scale(self._currents)

    def _span(self) -> float:
        return min(_MOST_SOC * self._filling_time(), self._longest, self._end - self.time)

    def _condition(self) -> Condition | None:
        """What ends the run. A current can only fall below a threshold that it has been above."""
        until = self._until
        if until.quantity == "current" and not until.above and until.threshold > 0:
            self._has_flowed |= bool(np.abs(self._last.currents).max() > until.threshold)
            return until if self._has_flowed else None
        return None if until.quantity == "time" else until

    def _refuse_hopeless(self, step: Step | None) -> None:
        socs, current = self._socs, _size(self._currents)
        if self._bursts.count > _MOST_BURSTS:
            raise InputError(
                f"the envelope has taken {_MOST_BURSTS} bursts for {format_duration(self.time)}: the "
                "currents keep jumping as the cells change. Stop sooner with --until, or use --level "
                "switching on a small cell."
            )
        if not SOC_RANGE[0] < min(socs) <= max(socs) < SOC_RANGE[1]:
            beyond = "full" if max(socs) >= SOC_RANGE[1] else "empty"
            raise self._never(f"the circuit has taken a cell far beyond {beyond}")
        if math.isfinite(self._end):
            return
        if self.time == 0 and current < self._bursts.no_current:
            raise self._never("the circuit gives the cells no current")
        is_smooth = step is not None and step.error < 0.05 * step.leg.length
        if is_smooth and current < _FADING * self._bursts.peak:
            for_ever = self.cells.step(self._states, self._drive, 100 * self.time, self._condition())
            if not for_ever.met:
                raise self._never("the current has died away")

    def _never(self, reason: str) -> GoalError:
        currents = self._currents
        voltages = self._emfs + currents * [battery.r0 for battery in self._batteries]
        reached = "; ".join(
            f"{format_value(volts, 'V')}, {format_value(amps, 'A', 3)}, soc {soc:.3f}"
            for volts, amps, soc in zip(voltages, currents, self._socs, strict=True)
        )
        return GoalError(
            f"the condition {self._until} is never met: after {format_duration(self.time)} {reason} "
            f"({reached}). Choose a value that the circuit reaches, or stop sooner and look at the plot."
        )


def _size(values: Array) -> float:
    return float(np.linalg.norm(values))
