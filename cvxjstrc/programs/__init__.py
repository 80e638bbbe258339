"""Readable convex programs, stated from the Scenario alone."""
