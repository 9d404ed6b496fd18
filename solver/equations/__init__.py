"""Equations of condition, and their covariance."""
