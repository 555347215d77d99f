"""One policy for any size and mission."""
