"""The API for solves and their runs."""
