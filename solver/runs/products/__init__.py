"""What is derived from stored runs and starting orbits."""
