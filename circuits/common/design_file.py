"""Design files: a circuit, its cell, its values and what is asked of it."""

from pathlib import Path

from chargebench_core.errors import InputError
from chargebench_core.files import as_table, errors_in, read_toml
from circuits.common.design import Design
from circuits.common.requirements import TABLES, read_requirements
from circuits.registry import find_cell, find_circuit


def read_design(path: Path) -> Design:
    """The design of a design file. Paths in it are relative to the file."""
    table = read_toml(path)
    with errors_in(path):
        if "circuit" not in map(str.lower, table):
            raise InputError(
                'a design file needs a line such as circuit = "pll-charger". A cell file goes with --cell.'
            )
        table = as_table(table, "a design file", ("circuit", "cell", "set", *TABLES))
        circuit = find_circuit(str(table["circuit"]))().updated(as_table(table.get("set", {}), "[set]"))
        cell = find_cell(str(table["cell"]), path.parent) if "cell" in table else None
        return Design(circuit, cell, requirements=read_requirements(table))
