"""The envelope level: short switching bursts, with long steps of the cells between them."""

from analysis.envelope.run import OWN_METRICS, run_envelope

__all__ = ["OWN_METRICS", "run_envelope"]
