"""Cell files: reading and writing any cell model as TOML."""

from pathlib import Path
from typing import Any

from chargebench_core.errors import match_name
from chargebench_core.files import PathLike, as_table, errors_in, read_toml, write_toml
from chargebench_core.parameters import plain
from spice_models.cells.cell import Cell
from spice_models.cells.lead_acid import LeadAcidCell
from spice_models.cells.shepherd import ShepherdCell
from spice_models.cells.thevenin import TheveninCell

MODELS: dict[str, type[Cell]] = {kind.model: kind for kind in (TheveninCell, ShepherdCell, LeadAcidCell)}


def read_cell(path: PathLike) -> Cell:
    """The cell of a cell file. It takes the file's name unless it has its own."""
    table = read_toml(Path(path))
    with errors_in(path):
        model = next((value for key, value in table.items() if key.lower() == "model"), TheveninCell.model)
        kind = MODELS[match_name(str(model), MODELS, "chargebench", "cell model")]
        values = as_table(table, kind.label(), ["model", *kind.fields()])
        values.pop("model", None)
        return kind.from_table({"name": Path(path).stem, **values})


def write_cell(cell: Cell, path: PathLike) -> None:
    """Write a cell file that `read_cell` gives back unchanged."""
    write_toml(path, cell_table(cell))


def cell_table(cell: Cell) -> dict[str, Any]:
    """The cell as plain data, without what is unset."""
    return {"model": cell.model, **plain(cell)}
