"""The two solvers: `fast`, which is compiled, and `reference`, in CVXPY."""
