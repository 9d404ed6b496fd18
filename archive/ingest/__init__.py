"""Loading files of observations."""
