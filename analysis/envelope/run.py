"""A whole envelope run, from a target to its result."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace

import numpy as np

from analysis.engine import Progress
from analysis.envelope.bursts import Burst, Bursts
from analysis.envelope.stepping import Step, Stepper
from analysis.result import Event, Result
from chargebench_core.errors import InputError
from circuits.common.condition import Condition
from circuits.common.simulation import Simulation
from circuits.common.target import Target

_NOTABLE_ERROR = 0.01
# A knee bends the current down by at least this many times its highest value over the run's time.
_KNEE = 2.0


def run_envelope(target: Target, *, progress: Progress | None = None) -> Result:
    """Switching bursts, with long steps of the cells between them, until the target's condition is met."""
    simulation = target.simulation()
    until = _condition(target, simulation)
    states = {node: simulation.netlist.initial[node] for each in simulation.batteries for node in each.states}
    steps = []
    with closing(Bursts(target, simulation)) as bursts:
        first = bursts.at(states)
        bursts.accept(first)
        stepper = Stepper(bursts, first, simulation.batteries, until)
        for step in stepper.steps():
            steps.append(step)
            if progress is not None:
                # How many bursts a run takes is not known before its end.
                progress(bursts.count / (bursts.count + 10))
    ends = until.quantity != "time"
    result = stepper.cells.whole_charge([step.leg for step in steps], simulation, ends=ends)
    start_up = first.shortfall / max(float(np.linalg.norm(first.currents)), bursts.no_current)
    error = (start_up + sum(step.error for step in steps)) / stepper.time
    warnings = [warning for burst in (first, *(step.burst for step in steps)) for warning in burst.warnings]
    if error > _NOTABLE_ERROR:
        warnings.append(
            f"the envelope may be off by {100 * error:.2g} %: its bursts are noisy, or the circuit settles "
            "too slowly beside so short a run. Try a shorter step in the .tran line, or --level switching."
        )
    captures, events = {"start": first.capture}, []
    if knee := _knee(first, steps):
        events.append(Event(knee[0], "knee"))
        captures["knee"] = knee[1].capture
    return replace(
        result,
        metrics={**result.metrics, "envelope_error": error, "bursts": bursts.count},
        units={**result.units, "envelope_error": "", "bursts": ""},
        events=tuple(events),
        warnings=(*result.warnings, *dict.fromkeys(warnings)),
        finished=True if ends else None,
        captures={**captures, "end": steps[-1].burst.capture},
    )


def _condition(target: Target, simulation: Simulation) -> Condition:
    if not simulation.batteries:
        raise InputError("the envelope steps cells, and this run has none. Use --level switching.")
    if target.until is None:
        raise InputError(
            'the envelope needs to know when to stop. Give --until, as in --until "current<100mA".'
        )
    if target.until.quantity != "time":
        target.until.add_to(simulation.netlist.copy(), simulation.batteries, None)
    return target.until


def _knee(first: Burst, steps: Sequence[Step]) -> tuple[float, Burst] | None:
    """The time and the burst at which the current bends down most sharply, if it does."""
    times = np.cumsum([0, *(step.leg.length for step in steps)])
    currents = np.linalg.norm([first.currents, *(step.burst.currents for step in steps)], axis=1)
    bends = -np.diff(np.diff(currents) / np.diff(times)) * times[-1]
    if not len(bends) or bends.max() <= _KNEE * currents.max():
        return None
    return float(times[bends.argmax() + 1]), steps[bends.argmax()].burst
