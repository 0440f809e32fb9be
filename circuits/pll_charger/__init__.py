"""The phase-locked CC-CV charger with pack-resistance compensation."""
