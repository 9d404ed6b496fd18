"""The charts that notebooks and the dashboard draw."""
