"""The unknowns that bodies share, one kind to a file."""
