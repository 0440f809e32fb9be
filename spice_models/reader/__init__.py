"""Users' netlists and vendor models, read as data.

ngspice runs shell commands from comments and control blocks, and some models read files. So it never sees
a user's file: it gets a flattened copy that holds only statements known to be harmless.
"""
