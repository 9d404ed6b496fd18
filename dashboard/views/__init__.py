"""The pages. They hold no science and no SQL."""
