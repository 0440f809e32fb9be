"""Running ngspice and making sense of what it gives. Nothing here knows of the terminal."""
