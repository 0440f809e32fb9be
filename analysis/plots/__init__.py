"""Figures. These modules import matplotlib, so they are imported only where a figure is wanted."""
