"""Compilation, small linear algebra, and the names of array types."""
