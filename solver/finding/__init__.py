"""Finding which minor planets were in the field of each exposure."""
