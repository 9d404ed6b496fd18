"""Tables of plates as they come, brought to the columns of our own sheet."""
