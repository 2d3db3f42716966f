"""Learning an array's response from references, and scoring estimates against their truth."""
