"""Many runs of one target: sweeps, sizing and tolerances. They see only the `Target` protocol."""
