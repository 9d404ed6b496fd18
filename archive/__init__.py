"""The database and what curators put in it."""
