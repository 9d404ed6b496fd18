"""Reading files of stars."""
