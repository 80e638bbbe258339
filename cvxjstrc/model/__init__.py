"""``Model``: a scenario open to the user's objective, constraints and costs."""
