"""Writing what the archive holds into files that other programs read."""
