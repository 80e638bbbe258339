"""Task lists and task tables."""
