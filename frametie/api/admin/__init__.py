"""The API for whoever looks after an archive."""
