"""The Python API. Each thing that a user can do is written here once, and returns data."""
