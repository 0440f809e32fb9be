"""`fit`."""

from pathlib import Path
from typing import TYPE_CHECKING, Unpack

from analysis.fitting.options import Known, datasheet_fit
from analysis.fitting.result import Fit
from chargebench.api.logs import Reading, load_log
from chargebench.api.outputs import check_outputs, write_outputs
from chargebench_core.errors import InputError
from chargebench_core.files import PathLike
from spice_models.cells.cell_file import write_cell

if TYPE_CHECKING:
    from analysis.logs.summary import Summary


def fit(
    *logs: "PathLike | Summary",
    output: PathLike | None = None,
    chemistry: str | None = None,
    capacity: str | float | None = None,
    r0: str | float | None = None,
    pairs: int | None = None,
    cells: int | None = None,
    plot: PathLike | None = None,
    **reading: Unpack[Reading],
) -> Fit:
    """A cell from logs, or from a chemistry, a capacity in Ah and a resistance: `fit("a.csv").cell`."""
    known = Known.from_table(
        {"chemistry": chemistry, "capacity": capacity, "r0": r0, "pairs": pairs, "cells": cells}
    )
    if output is not None and Path(output).suffix.lower() != ".toml":
        raise InputError(f"cannot write a cell to {output}: the name must end in .toml.")
    check_outputs(output, plot=plot)
    read = [load_log(each, reading, output, plot).log for each in logs]
    name = Path(output).stem if output is not None else read[0].path.stem if read else known.chemistry or ""
    if read:
        from analysis.fitting.fitter import fit_cell

        result = fit_cell(read, known, name)
    else:
        result = datasheet_fit(known, name)
    if output is not None:
        write_cell(result.cell, output)
    write_outputs(result, plot=plot)
    return result
