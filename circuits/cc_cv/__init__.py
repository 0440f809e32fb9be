"""The plain CC-CV charger: the one that most boards have, and the papers' baseline."""
