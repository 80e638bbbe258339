"""Going on from a schedule that has already run, and policies that do not know the future."""
