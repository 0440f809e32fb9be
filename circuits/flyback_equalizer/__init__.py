"""The cell-to-string flyback equalizer of Subekti, Suryoatmojo and Anam."""
