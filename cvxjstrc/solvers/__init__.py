"""Calling outside solvers: their options, statuses, licences and interrupts."""
