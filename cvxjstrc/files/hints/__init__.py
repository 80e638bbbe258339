"""Guesses at what a table means. They give notices or refuse, and never change what is read."""
