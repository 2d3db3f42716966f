"""What the job routes are made of: their schemas, their link to the queue, and results."""
