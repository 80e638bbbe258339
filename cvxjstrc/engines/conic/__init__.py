"""The conic engine and its formulations, on cvxpy."""
