"""The ATtiny85 chopper charger for lead-acid batteries, after Mursid."""
