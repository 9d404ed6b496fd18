"""What curators do to observations."""
