"""The single conic programs that the benchmark hands to solvers."""
