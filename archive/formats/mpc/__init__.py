"""The formats in which the Minor Planet Center's observations travel."""
