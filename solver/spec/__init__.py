"""A solve's specification."""
