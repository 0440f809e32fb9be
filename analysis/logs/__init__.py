"""Measured logs: from the file of a cycler, a logger or a scope to time, voltage and current."""
