"""The decomposition engine: exact schedules for task windows that nest."""
