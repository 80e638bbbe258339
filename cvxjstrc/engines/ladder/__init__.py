"""The ladder engine: the general model by an interior-point method, linear in the epochs."""
