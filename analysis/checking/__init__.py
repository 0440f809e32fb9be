"""Holding a design against its parts' ratings, its cell's limits, its design rules and the user's limits."""
