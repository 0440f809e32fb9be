"""What a user may know of a cell beforehand, and the cell that follows from that alone."""

from chargebench_core.errors import InputError
from chargebench_core.parameters import Parameters, parameter
from spice_models.cells.chemistries import CHEMISTRIES
from spice_models.cells.thevenin import TheveninCell


class Known(Parameters):
    """A figure that is given is held, and not fitted."""

    chemistry: str | None = parameter(None, None, "The chemistry", choices=tuple(CHEMISTRIES))
    capacity: float | None = parameter(None, "Ah", "The capacity", above=0)
    r0: float | None = parameter(None, "Ohm", "The ohmic resistance of all the cells together", at_least=0)
    pairs: int | None = parameter(None, "", "The number of RC pairs", at_least=0, at_most=5)
    cells: int = parameter(1, "", "Equal cells in series; the file describes one", at_least=1, at_most=1000)

    @classmethod
    def label(cls) -> str:
        return "fit"


def datasheet_cell(known: Known, name: str) -> TheveninCell:
    if known.chemistry is None or known.capacity is None or known.r0 is None:
        raise InputError(
            "give a log, or all three figures, as in --chemistry NMC --capacity 2.5Ah --r0 50mOhm."
        )
    if known.pairs:
        raise InputError("RC pairs need a log to be fitted to. Leave out --pairs.")
    chemistry = CHEMISTRIES[known.chemistry]
    return TheveninCell(
        name=name,
        source=f"A given capacity and resistance, with a typical {known.chemistry} curve. {chemistry.source}",
        capacity_ah=known.capacity,
        r0=known.r0 / known.cells,
        ocv=chemistry.ocv,
        v_min=chemistry.v_min,
        v_max=chemistry.v_max,
    )
