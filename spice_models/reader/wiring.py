"""Mistakes in a circuit that ngspice lets pass, or reports without a place."""

from collections.abc import Sequence
from graphlib import CycleError, TopologicalSorter

from chargebench_core.errors import suggestion
from spice_models.reader.blocks import positional
from spice_models.reader.statements import Statement


def check_wiring(statements: Sequence[Statement]) -> None:
    """Raise InputError for an element without a value, or an instance that fits no subcircuit."""
    heads = [statement for statement in statements if statement.keyword == ".subckt"]
    by_name: dict[str, list[Statement]] = {}
    for head in heads:
        by_name.setdefault(_first_word(head), []).append(head)
    uses: dict[Statement, list[Statement]] = {head: [] for head in heads}
    inside: list[Statement] = []
    for statement in statements:
        if statement.keyword == ".subckt":
            inside.append(statement)
        elif statement.keyword == ".ends":
            inside = inside[:-1]
        elif statement.keyword[0] in "rcl" and len(statement.fields) < 4:
            raise statement.error(f"{statement.name} needs two nodes and a value.")
        elif statement.keyword[0] == "x":
            used = _subcircuits_of(statement, by_name)
            if inside and len(used) == 1:
                uses[inside[-1]] += used
    try:
        TopologicalSorter(uses).prepare()
    except CycleError as error:
        head = error.args[1][0]
        raise head.error(
            f"the subcircuit {_first_word(head)} contains itself. Remove that instance."
        ) from None


def _first_word(head: Statement) -> str:
    return "".join(positional(head)[:1]).lower()


def _subcircuits_of(instance: Statement, by_name: dict[str, list[Statement]]) -> list[Statement]:
    """Those that an instance may mean: subcircuits inside others can share a name."""
    *nodes, name = positional(instance) or [""]
    heads = by_name.get(name.lower())
    if not heads:
        advice = suggestion(name, by_name) if by_name else ""
        raise instance.error(
            f"there is no subcircuit {name!r}. Add an .include of its file. {advice}".strip()
        )
    counts = [len(positional(head)) - 1 for head in heads]
    if len(nodes) not in counts and not any("optional:" in head.text.lower() for head in heads):
        raise instance.error(
            f"{instance.name} has {len(nodes)} nodes, but {name} has {counts[0]} pins ({heads[0].where})."
        )
    return heads
