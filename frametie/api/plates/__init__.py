"""The API for plates, their reference stars, and crossing points."""
