"""The state that a battery was in, as far as its log tells."""

import numpy as np

from analysis.logs.edges import directions
from analysis.logs.log import Log
from chargebench_core.errors import InputError
from chargebench_core.files import errors_in
from chargebench_core.units import format_value
from spice_models.cells.cell import Cell


def soc_before(log: Log, row: int, cell: Cell, series: int) -> float:
    """The state of charge just before the current that flows at `row`, from the voltage at rest."""
    if log.current is None:
        voltage = float(log.voltage[row])
    elif row:
        # The end of a rest is where the cell is nearest to its rest voltage. A few rows average the noise.
        state = directions(log.current)[:row]
        same = np.flatnonzero(state != state[-1]).max(initial=-1) + 1
        rows = slice(row - int(np.clip((row - same) // 10, 1, 15)), row)
        voltage = float(np.median(log.voltage[rows] - log.current[rows] * series * cell.resistance()))
    else:
        voltage = float(log.voltage[0] - log.current[0] * series * cell.r0)
    with errors_in(f"{log.path} does not suit the cell {cell.name}"):
        if voltage < 0.5 * series * cell.rest_voltage(0):
            empty = format_value(series * cell.rest_voltage(0), "V")
            raise InputError(
                f"it starts at {format_value(voltage, 'V')}, and the simulated battery is empty at {empty}. "
                "Check the cell and the number of cells."
            )
        return cell.soc_at(voltage / series)
