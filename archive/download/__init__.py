"""Getting the data that we may not ship."""
