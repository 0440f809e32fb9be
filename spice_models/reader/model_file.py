"""A vendor's model file: the subcircuits and models that it offers."""

from dataclasses import dataclass
from pathlib import Path

from chargebench_core.errors import InputError, match_name
from chargebench_core.files import PathLike, read_text
from spice_models.reader.allowed import allowed, respelled
from spice_models.reader.blocks import Blocks, Model, Subcircuit, split_blocks
from spice_models.reader.dialect import for_ngspice, needs_compatibility
from spice_models.reader.includes import MAX_BYTES, flatten
from spice_models.reader.statements import Statement

_SHARED = {".param", ".func", ".global"}
_WHOLE_RUN = {".temp", ".options", ".tran", ".meas"}


@dataclass(frozen=True)
class ModelFile:
    """`compatibility` says that ngspice must run in its PSpice and LTspice mode."""

    path: Path
    compatibility: bool
    warnings: tuple[str, ...]
    _blocks: Blocks

    @property
    def subcircuits(self) -> tuple[Subcircuit, ...]:
        """Every subcircuit that a circuit can use, with its name and pins, in the file's order."""
        return tuple(self._blocks.subcircuits.values())

    @property
    def models(self) -> tuple[Model, ...]:
        """Every `.model` outside a subcircuit, with its name and kind."""
        return tuple(self._blocks.models.values())

    def part(self, name: str) -> Subcircuit | Model:
        """The subcircuit or model of this name, in any letter case."""
        parts: list[Subcircuit | Model] = [*self.models, *self.subcircuits]
        by_name = {part.name: part for part in parts}
        return by_name[match_name(name, by_name, str(self.path), "subcircuit or model")]

    def definition(self, name: str) -> list[str]:
        """Safe lines that define one part and all that it uses.

        The rest of a library may hold what ngspice cannot read, so only these lines are checked.
        """
        shared = [statement for statement in self._blocks.top if statement.keyword in _SHARED]
        return for_ngspice(allowed([*shared, *self._blocks.needed_by([self.part(name).name])], []))


def read_model_file(path: PathLike) -> ModelFile:
    """Read a model file and its includes. What would change the rest of a run is left out, with a warning."""
    file = Path(path)
    text = read_text(file, MAX_BYTES)
    lines = flatten(text, file)
    statements: list[Statement] = []
    for statement in map(respelled, lines.statements):
        if statement.keyword in _WHOLE_RUN:
            lines.warnings.append(f"{statement.where}: {statement.keyword} in a model file is ignored.")
        else:
            statements.append(statement)
    blocks = split_blocks(statements)
    if not blocks.subcircuits and not blocks.models:
        raise InputError(f"{file} has no .subckt or .model line. Encrypted models cannot be used.")
    return ModelFile(file, needs_compatibility(text, statements), tuple(lines.warnings), blocks)
