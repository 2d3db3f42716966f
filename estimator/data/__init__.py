"""What the array recorded, and how that is made ready for estimation."""
