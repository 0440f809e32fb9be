"""Simulation against measurement: a cell, a charger or a switching signal."""
