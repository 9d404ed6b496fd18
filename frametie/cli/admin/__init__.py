"""Commands for whoever looks after an archive."""
