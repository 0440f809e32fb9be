"""Parts and cells as SPICE, each with its datasheet ratings. Nothing here knows of chargers."""
