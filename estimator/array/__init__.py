"""The array: its geometry, its response, and where it looks."""
