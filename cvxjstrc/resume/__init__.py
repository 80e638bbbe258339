"""Resuming a scenario after a schedule that has already run."""
