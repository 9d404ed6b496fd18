"""The unknowns besides the orbits, one kind to a file."""
