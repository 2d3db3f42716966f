"""Time and memory, as ratios to the plain convex program timed in the same run."""
