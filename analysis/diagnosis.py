"""Reading ngspice's log for what went wrong. Text on standard error is not by itself a failure."""

import re

from analysis.ngspice import Output
from chargebench_core.units import format_value

_TOO_SMALL = re.compile(r"Timestep too small; (?:time = ([-+.\de]+)|initial timepoint)(.*)")
_TROUBLE = re.compile(r'trouble with (?:node "([^"]+)"|.*instance (\S+))')
_FLOATING = re.compile(r"singular matrix: +check nodes? (\S+)")
_ERROR = re.compile(r"(?im)^.*\b(error|fatal|unknown|undefined|unable|could not|can't)\b.*(?:\n.+){0,2}")


def explain(output: Output, stop: float) -> str:
    """Why a run that should have reached `stop` did not count."""
    log = f"{output.stderr}\n{output.stdout}"
    if small := _TOO_SMALL.search(log):
        trouble = _TROUBLE.search(small[2])
        where = "" if not trouble else f" at node '{trouble[1]}'" if trouble[1] else f" in '{trouble[2]}'"
        return (
            f"ngspice stopped at {format_value(float(small[1] or 0), 's')} of {format_value(stop, 's')}: "
            f"timestep too small{where}. It did not converge; look for a value far out of range, an ideal "
            "switch without a snubber, or sources in a loop."
        )
    if floating := _FLOATING.search(log):
        return (
            f"ngspice found no solution at '{floating[1]}'. Give that node a path to ground, and break any "
            "loop of voltage sources and inductors with a resistor."
        )
    if output.status is not None and output.status < 0:
        return f"ngspice was ended by signal {-output.status}. It may have crashed or run out of memory."
    if error := _ERROR.search(log):
        return f"ngspice could not run the netlist: {' '.join(error[0].split())[:300]}"
    return "ngspice ended before the run was complete. Run `chargebench doctor` to test it."


def log_warnings(output: Output) -> list[str]:
    """What ngspice only warns of, though it can make a result wrong."""
    nodes = dict.fromkeys(_FLOATING.findall(output.stderr + output.stdout))
    return [f"node '{node}' has no path to ground, so its voltage may be wrong." for node in nodes]
