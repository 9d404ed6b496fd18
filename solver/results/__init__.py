"""What is derived from solutions. Nothing here knows SQL."""
