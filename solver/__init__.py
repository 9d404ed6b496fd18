"""Numbers from data: dynamics, observation models, least squares and simulation."""
