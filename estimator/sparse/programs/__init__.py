"""The paper's four sparse programs, stated once for both solvers."""
