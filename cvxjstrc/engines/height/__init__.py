"""The height engine: the paper's string pulling and height search."""
