"""Deciding whether a scenario can be met, and explaining an overload."""
