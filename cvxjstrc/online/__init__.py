"""Policies that do not know the future, and the simulator that grades them."""
