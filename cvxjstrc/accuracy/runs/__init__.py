"""Running methods on instances, and the table of their errors."""
