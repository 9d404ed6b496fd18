"""Observation models: from an orbit to what an observer would have measured."""
