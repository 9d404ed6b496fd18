"""Reference catalogues: reading, storing, searching, matching and composing them."""
