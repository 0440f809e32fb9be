"""A user's own netlist as a target. It has no `circuit.py`, since it is not a built-in circuit."""
