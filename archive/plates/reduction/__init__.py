"""The mathematics of a plate's reduction, on arrays. No SQL."""
