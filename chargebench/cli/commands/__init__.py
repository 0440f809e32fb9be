"""One module for each command. Its docstring is its help; it has `EXAMPLE`, `add_arguments` and `execute`."""
