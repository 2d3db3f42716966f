"""What the data support: how many sources, how much noise, and how sure each angle is."""
