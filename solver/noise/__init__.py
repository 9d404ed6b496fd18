"""The errors of the observations, and how they are correlated."""
