"""The envelope level: short switching bursts, with long steps of the cells between them."""

from analysis.envelope.run import run_envelope

__all__ = ["run_envelope"]
