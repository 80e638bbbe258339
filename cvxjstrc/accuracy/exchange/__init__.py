"""Exporting programs to solvers outside Python, and scoring their answers."""
