"""The paper: its four programs, their two solvers, and how sources are read off."""
