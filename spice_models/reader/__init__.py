"""Users' netlists and vendor models, read as data.

ngspice runs shell commands from comments and control blocks, and some models read files. So it never sees
a user's file: it gets a flattened copy that holds only statements known to be harmless.
"""

from spice_models.reader.blocks import Model, Subcircuit
from spice_models.reader.model_file import ModelFile, read_model_file
from spice_models.reader.netlist_file import NetlistFile, read_netlist
from spice_models.reader.statements import Statement

__all__ = ["Model", "ModelFile", "NetlistFile", "Statement", "Subcircuit", "read_model_file", "read_netlist"]
