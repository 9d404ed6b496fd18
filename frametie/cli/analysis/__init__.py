"""Commands for solves and their runs."""
