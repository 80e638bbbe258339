"""One-sided derivatives of the least energy at an optimum."""
