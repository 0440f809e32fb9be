"""One folder for each circuit, and what they share. Nothing here runs anything."""
