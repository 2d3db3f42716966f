"""What the data support: how many sources, what else could explain them, and how surely."""
