"""Which image on a plate is which minor planet. See docs/guides/identifying.md."""
