"""Reading a curator's sheet of plates."""
