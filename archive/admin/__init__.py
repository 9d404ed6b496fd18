"""An archive as a whole: opening it, backing it up, and verifying it."""
