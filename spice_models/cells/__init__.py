"""Cell models, cell files, and batteries in a netlist."""
