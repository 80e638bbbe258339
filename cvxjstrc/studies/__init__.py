"""Sweeps over a scenario's fields, the paper's baseline schemes, and its figures."""
