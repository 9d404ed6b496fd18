"""A run as one file, with all that someone else needs to repeat it. See docs/guides/backup.md."""
