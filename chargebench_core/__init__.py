"""Units, errors, parameters and files. Nothing here knows of SPICE."""
