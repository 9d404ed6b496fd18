"""What an observer sees: stations, light paths and photocentres."""
