"""Parts as SPICE subcircuits, each with the ratings of its datasheet."""
