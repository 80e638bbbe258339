"""Optima that are proven to at least 40 digits."""
